import { resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { expectArgument } from "../core/base/errors/arguments.ts";
import { JobError, ownFailure, toFailure } from "../core/base/errors/failure.ts";
import type { Ending } from "../core/engine/coordinator/coordinate.ts";
import type { LogLine, StageProgress } from "../core/engine/job/records.ts";
import type { Conf } from "../core/engine/planning/settings.ts";
import { runLocally } from "./local-run.ts";

export interface RunOptions {
  /** For the job's `params`. They must be JSON. */
  params?: Record<string, unknown>;
  /** How many worker processes; one for each core unless given. */
  workers?: number;
  /** Megabytes for each worker; 1024 unless given. */
  memory?: number;
  /** In dollars. The job fails once its estimated cost in the cloud has passed this. */
  maxCost?: number;
  conf?: Conf;
  /** The time that the run is for, as `sc.job.scheduledAt`. */
  at?: Date;
  /** The folder for `sc.state` and `sc.newFiles`: `LAMBENT_HOME`, or `.lambent` beside the job, unless given. */
  stateFolder?: string;
  /** Aborting cancels the job. */
  signal?: AbortSignal;
  /** Takes the job's log lines, which otherwise go to standard error. */
  onLog?(line: LogLine): void;
  /** Told whenever a stage moves on. */
  onProgress?(stage: StageProgress): void;
}

export function timeOf(at: Date | undefined): number | undefined {
  expectArgument(at === undefined || (at instanceof Date && at.getTime() >= 0), "at", "a Date from 1970 on", at);
  return at?.getTime();
}

export function formatLogLine({ source, text }: LogLine): string {
  return source === "driver" ? text : `[${source}] ${text}`;
}

/** The ending of a job that succeeded. Any other is thrown, as a `JobError`. */
export function expectSuccess(ending: Ending): Extract<Ending, { state: "succeeded" }> {
  if (ending.state === "succeeded") return ending;
  if (ending.state === "failed") throw new JobError(ending.failure);
  const why = ending.state === "cancelled" ? "The job was cancelled." : "Another process has taken over the job.";
  throw new JobError(ownFailure("cancelled", why));
}

/** Runs a job file on this machine, as `lambent run` does, and gives what it returns. It rejects with a `JobError`. */
export async function runJob<Result = unknown>(file: string | URL, options: RunOptions = {}): Promise<Result> {
  const { params, workers, memory, maxCost, conf, signal, onProgress, at, stateFolder } = options;
  const { onLog = (line) => process.stderr.write(`${formatLogLine(line)}\n`) } = options;
  const observer = { onLog, onStage: (stage: StageProgress) => onProgress?.({ ...stage }) };
  // Whatever the caller's reason, it is a cancellation and not a failure.
  const cancel = new AbortController();
  const abort = (): void => cancel.abort();
  if (signal?.aborted) abort();
  signal?.addEventListener("abort", abort);
  try {
    const path = file instanceof URL ? fileURLToPath(file) : file;
    const ending = await runLocally(
      path,
      {
        params,
        workers,
        memory,
        maxCost,
        conf,
        scheduledAt: timeOf(at),
        stateHome: stateFolder && resolve(stateFolder).replaceAll(sep, "/"),
      },
      { observer, signal: cancel.signal },
    );
    return expectSuccess(ending).value as Result;
  } catch (error) {
    throw new JobError(toFailure(error));
  } finally {
    signal?.removeEventListener("abort", abort);
  }
}
