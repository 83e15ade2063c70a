import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { type Command, Option } from "commander";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { Files } from "../../core/base/ports/paths.ts";
import { noUsage } from "../../core/base/ports/usage.ts";
import { SearchClient } from "../../core/elasticsearch/connector/client.ts";
import { type Connection, connectionOf } from "../../core/elasticsearch/connector/connection.ts";
import { checkRestoreOptions, repositoryOf } from "../../core/elasticsearch/restore/options.ts";
import { restoreSnapshot } from "../../core/elasticsearch/restore/restore.ts";
import { localMounts } from "../../local/host.ts";
import { assignment, wholeNumber } from "../flags.ts";

const HELP = `
It registers the repository read-only, restores the snapshot, checks the count and sampled ids, and only then
changes aliases, all in one step. If it is interrupted, run it again.

Example:
  lambent es-restore --nodes https://search.example:9200 --repo s3://my-bucket/snapshots --alias products
`;

interface Flags {
  nodes: string;
  repo?: string;
  repository?: string;
  roleArn?: string;
  keep?: number;
  aws?: boolean;
  awsRegion?: string;
  awsService?: "es" | "aoss";
  snapshot?: string;
  as?: string;
  alias?: string[];
  setting?: Record<string, string>;
  repoSetting?: Record<string, string>;
  apiKey?: string;
  username?: string;
  password?: string;
  ca?: string;
  quiet?: boolean;
}

export function addEsRestore(program: Command): void {
  program
    .command("es-restore")
    .description("restore a snapshot that es-snapshot built, check it, and switch an alias to it")
    .requiredOption("--nodes <urls>", "the cluster: one URL, or several with commas between")
    .option("--repo <path>", "the repository as the cluster sees it: a folder, or s3://bucket/key")
    .option("--repository <name>", "in place of --repo: one that the cluster has registered")
    .option("--role-arn <arn>", "the role as which Amazon OpenSearch Service reads the bucket; implies --aws")
    .option("--snapshot <name>", "which snapshot, by its name or its UUID (default: the newest that Lambent built)")
    .option("--as <name>", "another name for the index")
    .option("--alias <name>", "move this alias to the index; repeat it for more", (name, names: string[] = []) => [
      ...names,
      name,
    ])
    .option("--keep <count>", "then delete older indices of the same {now} name, leaving this many in all", wholeNumber)
    .option("--setting <key=value>", "an index setting to change; repeat it for more", assignment)
    .option("--repo-setting <key=value>", "a setting of the repository, such as client=backups", assignment)
    .addOption(new Option("--api-key <key>", "an encoded API key").env("ES_API_KEY"))
    .addOption(new Option("--username <name>", "for basic authentication").env("ES_USERNAME"))
    .addOption(new Option("--password <password>", "safer in the environment than here").env("ES_PASSWORD"))
    .option("--aws", "sign requests for Amazon OpenSearch Service, with the AWS SDK's credentials")
    .option("--aws-region <region>", "to sign for (default: the address's, or AWS_REGION)")
    .addOption(
      new Option("--aws-service <name>", "to sign for (default: the address's, or es)").choices(["es", "aoss"]),
    )
    .option("--ca <file>", "the certificates to trust, as PEM")
    .option("-q, --quiet", "show no progress")
    .addHelpText("after", HELP)
    .action(restore);
}

async function restore(flags: Flags): Promise<void> {
  const { repo, snapshot, as, alias, keep, setting: settings, quiet } = flags;
  const options = { ...flags, settings, repoSettings: flags.repoSetting };
  const connection = asUsage(() => {
    checkRestoreOptions("es-restore", options);
    return connectionFrom(flags);
  });
  const repository = repositoryOf(options, () => {
    if (repo === undefined)
      throw new LambentError("usage", "es-restore needs --repo, or --repository for one that is registered.");
    return new Files({ mount: localMounts(noUsage()) }, process.cwd()).parse(repo);
  });
  const client = new SearchClient(createRequire(import.meta.url), connection);
  const log = (line: string): void => void (quiet || console.error(line));
  try {
    console.log(
      JSON.stringify(await restoreSnapshot(client, { repository, snapshot, as, settings, alias, keep, log })),
    );
  } finally {
    await client.close();
  }
}

function connectionFrom(flags: Flags): Connection {
  const { nodes, apiKey, username, password, ca, awsRegion: region, awsService: service } = flags;
  const aws = Boolean(flags.aws ?? region ?? service ?? flags.roleArn) && { region, service };
  return connectionOf("es-restore", { nodes, apiKey, username, password, aws, ca: ca && readFileSync(ca, "utf8") });
}

function asUsage<T>(check: () => T): T {
  try {
    return check();
  } catch (error) {
    throw new LambentError("usage", (error as Error).message);
  }
}
