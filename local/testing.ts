import { runSinkChecks, type SinkContract } from "./contracts/sink.ts";
import "../core/libraries.ts";
import { randomUUID } from "node:crypto";
import { rmSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { systemClock } from "../core/base/ports/clock.ts";
import { MemoryStore } from "../core/base/ports/memory-store.ts";
import { noUsage } from "../core/base/ports/usage.ts";
import { Context } from "../core/dataset/context.ts";
import { InProcessSession } from "../core/engine/coordinator/in-process-session.ts";
import { makeSpec } from "../core/engine/job/spec.ts";
import type { Conf } from "../core/engine/planning/settings.ts";
import { localMounts } from "./host.ts";
import { type RunOptions, runJob, timeOf } from "./run-job.ts";
import { stackLocator } from "./stack-locator.ts";

export interface TestOptions {
  /** As for `--conf`. Tasks are tried once unless `task.attempts` says otherwise. */
  conf?: Conf;
  /** The time that the run is for, as `sc.job.scheduledAt`. */
  at?: Date;
}

/**
 * A context for unit tests. It plans, shuffles and encodes as a real job does, but runs its tasks in this process,
 * with no bundling and no replay: breakpoints and mocks work, and closures share the test's variables. For that
 * reason it passes some jobs that a real run refuses: test each whole job with `testJob` too.
 */
export function createTestContext({ conf, at }: TestOptions = {}): Context {
  const request = { name: "test", bundle: "", engine: "", params: {}, workers: 2, memoryMb: 1024, cwd: process.cwd() };
  const spec = makeSpec({ ...request, scheduledAt: timeOf(at), conf: { "task.attempts": 1, ...conf } }, Date.now());
  const usage = noUsage();
  const host = {
    store: new MemoryStore(),
    mount: localMounts(usage),
    usage,
    clock: systemClock,
    scratchFolder: tmpdir(),
    sealKey: () => new Uint8Array(32),
    require: createRequire(import.meta.url),
    log: (line: string) => console.error(line),
  };
  return new Context(new InProcessSession(spec, host, stackLocator));
}

export interface TestedJob<Result> {
  /** What the job returned. */
  result: Result;
  /** The text of each line that the driver or a task logged. */
  logs: string[];
}

/**
 * Runs a job file as `lambent run` does: bundled, and replayed by two worker processes. So it fails wherever a real run
 * would. Tasks are tried once unless `task.attempts` says otherwise. It starts with no state, unless it is given a `stateFolder`. It rejects with a `JobError`.
 */
export async function testJob<Result = unknown>(
  file: string | URL,
  { conf, params, at, stateFolder: given }: TestOptions & Pick<RunOptions, "params" | "stateFolder"> = {},
): Promise<TestedJob<Result>> {
  const logs: string[] = [];
  const stateFolder = given ?? join(tmpdir(), `lambent-state-${randomUUID()}`);
  const options = { params, at, stateFolder, workers: 2, conf: { "task.attempts": 1, ...conf } };
  try {
    return { result: await runJob<Result>(file, { ...options, onLog: ({ text }) => logs.push(text) }), logs };
  } finally {
    if (given === undefined) rmSync(stateFolder, { recursive: true, force: true });
  }
}

export { checkSource } from "./contracts/source.ts";

/**
 * Checks that a sink writes each row once through failed attempts, attempts that lose and a repeated commit. It answers
 * the names of the checks, or rejects with those that failed.
 */
export function checkSink<Row extends {}>(contract: SinkContract<Row>): Promise<string[]> {
  return runSinkChecks(contract, (rows) => createTestContext().parallelize(rows).inferSchema());
}
