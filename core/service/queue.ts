import { randomBytes } from "node:crypto";
import type { Store } from "../base/ports/store.ts";
import { mapParallel } from "../base/streams/parallel.ts";
import { readRecord, toBytes } from "../engine/job/records.ts";
import { JOB_FORMAT } from "../engine/job/spec.ts";
import { keys, numbered } from "../engine/job/store-keys.ts";

/** The jobs that have been let in. Each record replaces the one before, and a conditional write settles who adds it. */
interface Admission {
  version: typeof JOB_FORMAT;
  jobs: string[];
  token: string;
}

/** A writer that is this many records behind could take a number that has been pruned, and none is that slow. */
const KEPT_RECORDS = 200;

/**
 * Lets at most `maxJobs` run at once, and the others in by the order of their ids, which is that of their times. A job
 * waits for as long as it has a marker and is not let in, so there is no server, and nothing to release.
 */
export class JobQueue {
  constructor(
    private readonly store: Store,
    private readonly maxJobs: number,
    private readonly startCoordinator: (jobId: string) => Promise<void>,
  ) {}

  /** Starts a coordinator for the job if its turn has come. Ending a cancelled one takes a moment, and needs no turn. */
  async launch(jobId: string): Promise<void> {
    const { running, started } = await this.advance();
    if (started.includes(jobId)) return;
    if (running.includes(jobId) || (await this.store.stat(keys.cancel(jobId)))) await this.startCoordinator(jobId);
  }

  /** Fills the free places. Answers the jobs that have one, and those of them that this call has started. */
  async advance(): Promise<{ running: string[]; started: string[] }> {
    const { store, maxJobs } = this;
    for (;;) {
      const last = (await this.records()).at(-1) ?? 0;
      const admitted = last > 0 ? await readRecord<Admission>(store, numbered(keys.queue, last)) : undefined;
      // In this order: a job has its marker before it is let in, so one that lacks it now has ended.
      const active = new Set(await store.children(keys.active));
      const running = admitted?.jobs.filter((id) => active.delete(id)) ?? [];
      const next = [...active].sort().slice(0, Math.max(maxJobs - running.length, 0));
      if (next.length === 0) return { running, started: [] };
      const record: Admission = {
        version: JOB_FORMAT,
        jobs: [...running, ...next],
        token: randomBytes(8).toString("hex"),
      };
      if (!(await store.create(numbered(keys.queue, last + 1), toBytes(record)))) continue;
      // The sweeper starts one that fails here.
      const started = await mapParallel(next, 16, (id) =>
        this.startCoordinator(id).then(
          () => [id],
          () => [],
        ),
      );
      return { running: record.jobs, started: started.flat() };
    }
  }

  async prune(): Promise<void> {
    const old = (await this.records()).slice(0, -KEPT_RECORDS);
    await mapParallel(old, 16, (number) => this.store.delete(numbered(keys.queue, number)));
  }

  private async records(): Promise<number[]> {
    return ((await this.store.children(keys.queue)) ?? []).map(Number).filter(Number.isInteger);
  }
}
