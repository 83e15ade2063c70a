import { existsSync, statSync } from "node:fs";
import { type Command, InvalidArgumentError, Option } from "commander";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { JOB_ID } from "../../core/engine/job/spec.ts";
import type { Change, StateView } from "../../core/state/upkeep.ts";
import { jobFilesIn, jobNameOf, stateHomeOf } from "../../local/job-files.ts";
import { type EndpointFlags, withEndpointFlag } from "../flags.ts";

const HELP = `
With no flag it only shows the state. Rows that successful runs have saved stay where they are,
so a job that takes files again will append their rows again.

Examples:
  lambent state jobs/ingest.ts
  lambent state ingest --cloud --drop-batch
  lambent state ingest --cloud --rewind 2 --name raw
`;

type Flags = EndpointFlags & {
  cloud?: boolean;
  name?: string;
  reset?: boolean;
  rewind?: true | number | string;
  dropBatch?: boolean;
  json?: boolean;
};

export function addState(program: Command): void {
  const command = program
    .command("state")
    .description("show what a job keeps between runs, or reset or rewind it")
    .argument("<job>", "a job file, or a job's name")
    .option("--cloud", "the deployment's state, and not this machine's")
    .addOption(
      new Option("--reset", "forget it, so that the next run is like a first").conflicts(["rewind", "dropBatch"]),
    )
    .addOption(
      new Option("--rewind [to]", "undo the last change, or so many, or all from the run with this id on")
        .argParser(countOrId)
        .conflicts("dropBatch"),
    )
    .option("--drop-batch", "count the files that runs keep failing with as taken")
    .option("--name <name>", "change only this value or source of files")
    .option("--json", "print it as JSON");
  withEndpointFlag(command)
    .addHelpText("after", HELP)
    .action(async (job: string, flags: Flags) => {
      const change = changeOf(flags);
      const isRemote = flags.cloud || flags.endpoint || flags.stage;
      const view = await (isRemote ? inCloud(isFile(job) ? jobNameOf(job) : job, change, flags) : here(job, change));
      console.log(flags.json ? JSON.stringify(view) : render(view));
    });
}

function countOrId(text: string): number | string {
  if (JOB_ID.test(text)) return text;
  if (/^[1-9]\d{0,5}$/.test(text)) return Number(text);
  throw new InvalidArgumentError("It must be a count, or the id of a run.");
}

function changeOf({ reset, rewind, dropBatch, name }: Flags): Change | undefined {
  if (rewind !== undefined) return { kind: "rewind", to: rewind === true ? 1 : rewind, name };
  if (reset || dropBatch) return { kind: reset ? "reset" : "drop", name };
  if (name !== undefined) throw new LambentError("usage", "--name is for --reset, --rewind and --drop-batch.");
  return undefined;
}

const isFile = (path: string): boolean => statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;

async function here(job: string, change: Change | undefined): Promise<StateView> {
  const [{ localState }, { changeState, viewOf }] = await Promise.all([
    import("../../local/state.ts"),
    import("../../core/state/upkeep.ts"),
  ]);
  const file = isFile(job)
    ? job
    : ["jobs", "."]
        .filter(existsSync)
        .map((folder) => jobFilesIn(folder).get(job))
        .find(Boolean);
  if (!file && !process.env.LAMBENT_HOME) {
    throw new LambentError(
      "usage",
      `There is no job file ${job} here or in jobs/. Give its path, or for a deployment's job add --cloud.`,
    );
  }
  const { state, isRunning } = localState(stateHomeOf(file ?? "."), file ? jobNameOf(file) : job);
  if (change) await changeState(state, change, isRunning, Date.now());
  return viewOf(state, isRunning);
}

async function inCloud(job: string, change: Change | undefined, flags: Flags): Promise<StateView> {
  const api = await (await import("../client/endpoint.ts")).connect(flags);
  if (!change) return api.state(job);
  if (!(await api.service()).bucket)
    throw new LambentError(
      "usage",
      `${api.address} is a dev server, whose state is on its disk. Name the job's file, with no --endpoint.`,
    );
  const [{ withBucket }, { changeState }, { StateStore }, { isUnderWay }] = await Promise.all([
    import("../client/bucket.ts"),
    import("../../core/state/upkeep.ts"),
    import("../../core/state/state-store.ts"),
    import("../../core/state/holding.ts"),
  ]);
  await withBucket(
    api,
    (store) => changeState(new StateStore(store, job), change, (holder) => isUnderWay(store, holder), Date.now()),
    "change state",
  );
  return api.state(job);
}

function render({ values, files, changes, heldBy }: StateView): string {
  const count = (number: number, noun: string): string =>
    `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
  const section = (title: string, lines: string[]): string[] =>
    lines.length > 0 ? [title, ...lines.map((line) => `  ${line}`)] : [];
  const sources = files.flatMap(({ name, taken, batch }) => {
    const more = batch && batch.files > batch.examples.length ? ", …" : "";
    const verb =
      batch?.jobId === heldBy
        ? "is being run"
        : `has failed in ${count(batch?.runs ?? 0, "run")}, last in ${batch?.jobId}`;
    return [
      `${name}: ${count(taken, "file")} taken`,
      ...(batch ? [`  a batch of ${count(batch.files, "file")} ${verb}: ${batch.examples.join(", ")}${more}`] : []),
    ];
  });
  const held = [
    ...section(
      "Values",
      values.map(({ name, json }) => `${name} = ${json}`),
    ),
    ...section("New files", sources),
  ];
  return [
    ...(held.length > 0 ? held : ["The job has no state."]),
    ...section(
      "Changes",
      changes.map(({ at, jobId }) => `${at}  ${jobId ?? "lambent state"}`),
    ),
    ...(heldBy ? [`The run ${heldBy} is using it now.`] : []),
  ]
    .join("\n")
    .replace(/[^\P{Cc}\n]/gu, "\ufffd");
}
