import { type Command, InvalidArgumentError } from "commander";
import { describeBytes } from "../core/base/errors/describe.ts";
import { LambentError } from "../core/base/errors/lambent-error.ts";
import { SETTINGS } from "../core/engine/planning/settings.ts";
import { parseTime } from "../core/service/schedules/parse-time.ts";
import { DEFAULT_MEMORY_MB, type LocalOptions } from "../local/local-run.ts";

/** The flags that say how to run a job, as parsed. */
export interface JobFlags {
  param?: Record<string, string>;
  conf?: Record<string, string>;
  workers?: number;
  memory?: number;
  maxCost?: number;
  at?: string;
}

export function withJobFlags(command: Command): Command {
  return withResourceFlags(
    command
      .option("-p, --param <name=value>", "a parameter of the job; repeat it for more", assignment)
      .option("--at <time>", "the time that the run is for, as sc.job.scheduledAt (UTC unless it says)"),
  );
}

/** For a command whose job takes no parameters, or has flags for them. */
export function withResourceFlags(command: Command): Command {
  return command
    .option(
      "-w, --workers <count>",
      "how many tasks run at once (default: one per core, or the deployment's)",
      wholeNumber,
    )
    .option(
      "-m, --memory <MB>",
      `memory for each worker (default: ${DEFAULT_MEMORY_MB}, or the deployment's)`,
      wholeNumber,
    )
    .option("--max-cost <dollars>", "stop the job once it has cost more; a local run goes by its estimate", dollars)
    .option("-c, --conf <key=value>", "a setting of the engine; repeat it for more", assignment);
}

/** The flags that say which deployment or dev server is meant. */
export interface EndpointFlags {
  endpoint?: string;
  stage?: string;
}

export function withEndpointFlag(command: Command): Command {
  return command
    .option("--stage <name>", "the SST stage (default: $SST_STAGE, or the only one deployed from here)")
    .option("-e, --endpoint <url>", "a deployment's URL (default: $LAMBENT_ENDPOINT, or the stage's)");
}

/** Refuses the flags that mean nothing without `--cloud`. */
export function checkCloudFlags({
  cloud,
  detach,
  endpoint,
  stage,
}: EndpointFlags & { cloud?: boolean; detach?: boolean }): void {
  if (cloud || !(detach || endpoint || stage)) return;
  throw new LambentError(
    "usage",
    `${detach ? "--detach" : endpoint ? "--endpoint" : "--stage"} is for jobs in the cloud. Add --cloud.`,
  );
}

export function jobOptions({ param, conf, workers, memory, maxCost, at }: JobFlags): LocalOptions {
  return {
    params: param,
    textParams: true,
    conf,
    workers,
    memory,
    maxCost,
    scheduledAt: at === undefined ? undefined : parseTime(at),
  };
}

export function settingsHelp(): string {
  const lines = Object.entries(SETTINGS).map(([name, { about, initial }]) => {
    const shown =
      initial === undefined ? "" : ` (default: ${name.endsWith("Bytes") ? describeBytes(Number(initial)) : initial})`;
    return `  ${name.padEnd(24)}${about}${shown}`;
  });
  return `Settings for --conf:\n${lines.join("\n")}`;
}

export function assignment(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(text) ?? [];
  if (!name) throw new InvalidArgumentError("Write it as name=value.");
  if (Object.hasOwn(earlier, name)) throw new InvalidArgumentError(`${name} is given twice.`);
  return { ...earlier, [name]: value };
}

function dollars(text: string): number {
  const amount = /^\$?(\d+\.?\d*|\.\d+)(e-\d+)?$/i.test(text) ? Number(text.replace("$", "")) : 0;
  if (amount === 0) throw new InvalidArgumentError("It must be a number of dollars above 0, such as 0.50.");
  return amount;
}

export function wholeNumber(text: string): number {
  if (!/^\d+$/.test(text)) throw new InvalidArgumentError("It must be a whole number.");
  return Number(text);
}
