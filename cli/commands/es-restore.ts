import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { type Command, Option } from "commander";
import { SearchClient } from "../../core/elasticsearch/connector/client.ts";
import { type Connection, connectionOf } from "../../core/elasticsearch/connector/connection.ts";
import { restoreSnapshot } from "../../core/elasticsearch/restore/restore.ts";
import { LambentError } from "../../core/errors/lambent-error.ts";
import { Files } from "../../core/files/paths.ts";
import { noUsage } from "../../core/ports/usage.ts";
import { localMounts } from "../../local/host.ts";
import { assignment } from "./flags.ts";

const HELP = `
It registers the repository read-only, restores the snapshot, checks the count and sampled ids, and only then
changes aliases, all in one step. If it is interrupted, run it again.

Example:
  lambent es-restore --nodes https://search.example:9200 --repo s3://my-bucket/snapshots --alias products
`;

interface Flags {
  nodes: string;
  repo: string;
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
    .requiredOption("--repo <path>", "the repository as the cluster sees it: a folder, or s3://bucket/key")
    .option("--snapshot <name>", "which snapshot (default: the newest that Lambent built)")
    .option("--as <name>", "another name for the index")
    .option("--alias <name>", "move this alias to the index; repeat it for more", (name, names: string[] = []) => [
      ...names,
      name,
    ])
    .option("--setting <key=value>", "an index setting to change; repeat it for more", assignment)
    .option("--repo-setting <key=value>", "a setting of the repository, such as client=backups", assignment)
    .addOption(new Option("--api-key <key>", "an encoded API key").env("ES_API_KEY"))
    .addOption(new Option("--username <name>", "for basic authentication").env("ES_USERNAME"))
    .addOption(new Option("--password <password>", "safer in the environment than here").env("ES_PASSWORD"))
    .option("--ca <file>", "the certificates to trust, as PEM")
    .option("-q, --quiet", "show no progress")
    .addHelpText("after", HELP)
    .action(restore);
}

async function restore(flags: Flags): Promise<void> {
  const { snapshot, as, alias: aliases, setting: settings, repoSetting: repoSettings, quiet } = flags;
  const odd = [as, ...(aliases ?? [])].find((name) => name !== undefined && /^$|^[-_]|[*,]/.test(name));
  if (odd !== undefined) throw new LambentError("usage", `"${odd}" is not the name of one index or alias.`);
  const repo = new Files({ mount: localMounts(noUsage()) }, process.cwd()).parse(flags.repo);
  const client = new SearchClient(createRequire(import.meta.url), connectionFrom(flags));
  const log = (line: string): void => void (quiet || console.error(line));
  try {
    console.log(
      JSON.stringify(await restoreSnapshot(client, { repo, repoSettings, snapshot, as, settings, aliases }, log)),
    );
  } finally {
    await client.close();
  }
}

function connectionFrom({ nodes, apiKey, username, password, ca }: Flags): Connection {
  try {
    return connectionOf("es-restore", { nodes, apiKey, username, password, ca: ca && readFileSync(ca, "utf8") });
  } catch (error) {
    throw new LambentError("usage", (error as Error).message);
  }
}
