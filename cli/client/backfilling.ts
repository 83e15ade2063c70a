/* The two places where a backfill can run. */

import { availableParallelism } from "node:os";
import { setTimeout } from "node:timers/promises";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import type { CheckedSchedule } from "../../core/service/schedules/schedule.ts";
import { bundleJob } from "../../local/bundler.ts";
import { DiskStore } from "../../local/disk-store.ts";
import { Inspector } from "../../local/inspector.ts";
import { jobNameOf, stateHomeOf } from "../../local/job-files.ts";
import { DEFAULT_MEMORY_MB, runLocally } from "../../local/local-run.ts";
import { describeJob } from "../../local/publishing.ts";
import { formatLogLine } from "../../local/run-job.ts";
import type { EndpointFlags } from "../flags.ts";
import { connect } from "./endpoint.ts";

const [FIRST_POLL_MS, SLOWEST_POLL_MS] = [200, 3000];

export interface BackfillTarget {
  schedules: Record<string, Pick<CheckedSchedule, "cron" | "rate" | "timezone">>;
  /** Runs the job for a time, with the schedule's retries, and waits for the end. */
  run(schedule: string, time: number): Promise<{ id?: string; state: string; error?: string }>;
}

export async function publishedTarget(given: string, flags: EndpointFlags): Promise<BackfillTarget> {
  const api = await connect(flags);
  const all = await api.catalogue();
  const job = all.find(({ name }) => name === given) ?? all.find(({ name }) => name === jobNameOf(given));
  if (!job || job.error) throw new LambentError("usage", job?.error ?? `There is no published job named ${given}.`);
  const schedules = Object.fromEntries(job.schedules.map((each) => [each.name, each]));
  return {
    schedules,
    async run(schedule, time) {
      const { retries = 0, retryDelaySeconds = 0 } = schedules[schedule];
      for (let tries = 0; ; tries++) {
        const { id, found } = await api.backfill(job.name, schedule, time);
        if (found === "succeeded" || id === undefined)
          return { id, state: tries === 0 ? "succeeded before" : "succeeded" };
        let run = await api.job(id);
        for (let pauseMs = FIRST_POLL_MS; !run.endedAt; pauseMs = Math.min(pauseMs * 1.2, SLOWEST_POLL_MS)) {
          await setTimeout(pauseMs);
          run = await api.job(id);
        }
        if (run.state !== "failed" || (run.attempt ?? 1) > retries)
          return { id, state: run.state, error: run.error?.message };
        await setTimeout(retryDelaySeconds * 1000);
      }
    },
  };
}

/** Which times have succeeded is kept beside the job's state. */
export async function localTarget(file: string): Promise<BackfillTarget> {
  const inspector = new Inspector();
  const capacity = { workers: availableParallelism(), maxWorkers: Infinity, memoryMb: DEFAULT_MEMORY_MB };
  const { name, schedules } = await describeJob(file, await bundleJob(file), inspector, capacity).finally(() =>
    inspector.close(),
  );
  const home = new DiskStore(stateHomeOf(file));
  const abort = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => abort.abort());
  const control = {
    signal: abort.signal,
    observer: { onLog: (line: Parameters<typeof formatLogLine>[0]) => console.error(formatLogLine(line)) },
  };
  return {
    schedules,
    async run(schedule, time) {
      const done = keys.done(name, schedule, time);
      if (await home.stat(done)) return { state: "succeeded before" };
      const {
        params,
        workers = capacity.workers,
        memory,
        maxCost,
        conf,
        retries = 0,
        retryDelaySeconds = 0,
      } = schedules[schedule];
      // The schedule's count may be meant for Lambda.
      const options = {
        params,
        workers: Math.min(workers, capacity.workers),
        memory,
        maxCost,
        conf,
        schedule,
        scheduledAt: time,
      };
      for (let attempt = 1; ; attempt++) {
        const ending = await runLocally(file, options, control);
        if (abort.signal.aborted && ending.state !== "succeeded")
          throw new LambentError("cancelled", "The backfill was cancelled.");
        if (ending.state === "succeeded") await home.put(done, new Uint8Array(0));
        if (ending.state !== "failed") return { state: ending.state };
        if (attempt > retries) return { state: ending.state, error: ending.failure.message };
        await setTimeout(retryDelaySeconds * 1000);
      }
    },
  };
}
