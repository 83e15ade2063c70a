import { type Command, Option } from "commander";
import { isLambentError, LambentError } from "../../core/base/errors/lambent-error.ts";
import { Files } from "../../core/base/ports/paths.ts";
import { noUsage } from "../../core/base/ports/usage.ts";
import { DISTRIBUTIONS, TARGETS } from "../../core/elasticsearch/runtime/targets.ts";
import { INPUT_FORMATS } from "../../core/elasticsearch/snapshot/input/kinds.ts";
import type { EsSnapshotOptions } from "../../core/elasticsearch/snapshot/options.ts";
import { localMounts } from "../../local/host.ts";
import { ES_SNAPSHOT_JOB } from "../../local/job-files.ts";
import { runLocally } from "../../local/local-run.ts";
import {
  checkCloudFlags,
  type EndpointFlags,
  type JobFlags,
  jobOptions,
  wholeNumber,
  withEndpointFlag,
  withResourceFlags,
} from "../flags.ts";
import { reserveStdout } from "../output/reserve-stdout.ts";
import { inForeground } from "./foreground.ts";

const HELP = `
Paths are local or s3://bucket/key. What was built goes to standard output as JSON.

Example:
  lambent es-snapshot --input products/ --repo /mnt/snapshots --index 'products-{now}' \\
    --shards 5 --mapping products.json --id-field sku
`;

type Flags = JobFlags &
  EndpointFlags &
  EsSnapshotOptions & { repo: string; quiet?: boolean; cloud?: boolean; detach?: boolean };

export function distributionFlag(): Option {
  const about = "full downloads the vendor's archive, with all its modules and its JDK (default: minimal)";
  return new Option("--distribution <kind>", about).choices(DISTRIBUTIONS);
}

export function addEsSnapshot(program: Command): void {
  const command = program
    .command("es-snapshot")
    .description("build an Elasticsearch or OpenSearch index as a snapshot, with no cluster")
    .requiredOption("--input <path>", "the documents: a file, a folder or a glob")
    .requiredOption("--repo <path>", "the snapshot repository, new or existing")
    .requiredOption("--index <name>", "the index's name; {now} in it becomes the time")
    .option("--shards <count>", "primary shards (default: the mapping's, or 1)", wholeNumber)
    .option("--mapping <file>", "a create-index body, an index template or a mapping")
    .option("--type <name>", "which type of an old, typed mapping to use")
    .option("--id-field <field>", "the field that holds each id (default: _id, or ids are generated)")
    .option("--routing-field <field>", "the field that chooses each document's shard (default: its id)")
    .option("--snapshot <name>", "the snapshot's name (default: the index's)")
    .option("--target <release>", `${TARGETS.join(", ")} (default: the first)`)
    .addOption(distributionFlag())
    .option("--es-home <folder>", "build with this unpacked distribution and its modules")
    .option("--rejects <folder>", "write rejected documents here, and do not fail")
    .addOption(
      new Option("--format <format>", "of the input (default: its names or first lines tell)").choices(INPUT_FORMATS),
    )
    .option("--text-field <field>", "the field for a line of plain text (default: message)")
    .option("--separator <character>", "of CSV, where it cannot be told")
    .option("--sheet <name>", "of a workbook (default: the first)")
    .option("--encoding <name>", "for input that is not Unicode, such as windows-1252");
  // Each flag so far is a parameter of the built-in job.
  const names = command.options.map((option) => option.attributeName());
  withEndpointFlag(withResourceFlags(command))
    .option("--cloud", "build on the deployment's Lambda functions")
    .option("-d, --detach", "with --cloud: print the job's id and do not wait")
    .option("-q, --quiet", "show no progress")
    .addHelpText("after", HELP)
    .action((flags: Flags) => build(flags, names));
}

async function build(all: Flags, names: string[]): Promise<void> {
  const print = reserveStdout();
  await checkUsage(all);
  const { cloud, mapping } = all;
  const params: Record<string, unknown> = Object.fromEntries(
    Object.entries(all).filter(([name]) => names.includes(name)),
  );
  if (cloud && typeof mapping === "string" && !mapping.includes("://")) {
    const { readMappingFile } = await import("../../core/elasticsearch/snapshot/mapping/mapping-file.ts");
    params.mapping = await readMappingFile(new Files({ mount: localMounts(noUsage()) }, process.cwd()), mapping);
  }
  const flags = { ...all, param: params as Record<string, string> };
  if (cloud) return print(await (await import("../client/cloud-run.ts")).runInCloud(ES_SNAPSHOT_JOB, flags));
  print(await inForeground(flags, (control) => runLocally(ES_SNAPSHOT_JOB, jobOptions(flags), control)));
}

async function checkUsage(all: Flags): Promise<void> {
  checkCloudFlags(all);
  const { toBuild } = await import("../../core/elasticsearch/snapshot/options.ts");
  try {
    toBuild("es-snapshot", all.repo, all, new Date());
  } catch (error) {
    throw isLambentError(error) ? new LambentError("usage", error.message) : error;
  }
}
