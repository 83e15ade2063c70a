import { getHeapStatistics } from "node:v8";
import { sleep, systemClock } from "../base/ports/clock.ts";
import { inside } from "../base/ports/paths.ts";
import { indexes } from "../base/streams/numbers.ts";
import type { Context } from "../dataset/context.ts";
import { keys } from "../engine/job/store-keys.ts";
import { leafLayout } from "../engine/lineage/layout.ts";
import type { Run } from "../engine/lineage/run.ts";
import { Stage } from "../engine/lineage/stage.ts";
import type { Task } from "../engine/lineage/task.ts";

/* The small jobs by which `lambent doctor` proves a deployment. Each answers what it saw, and the command judges it. */

export interface DoctorParams {
  check: keyof typeof CHECKS;
  /** The deployment's own. */
  bucket: string;
  read?: string[];
  write?: string[];
  target?: string;
}

export type Findings = { [Check in keyof typeof CHECKS]: Awaited<ReturnType<(typeof CHECKS)[Check]>> };

const [RACERS, SAMPLES] = [16, 10];

/** Runs `perform` as a task, or as several. */
function onWorkers<T>(sc: Context, tasks: number, perform: (task: Task) => Promise<T>): Promise<T[]> {
  const operation = sc.session.lineage.operation("doctor");
  const stage = new Stage<T>(operation, { effects: true, perform });
  const execute = async (run: Run): Promise<T[]> =>
    (
      await run.tasks(
        stage,
        leafLayout(-1, tasks, 0, () => ({})),
      )
    ).map(({ value }) => value);
  return sc.session.call({ operation, execute });
}

async function medianMs(request: (n: number) => Promise<unknown>): Promise<number> {
  const times: number[] = [];
  for (const n of indexes(SAMPLES)) {
    const start = systemClock.now();
    await request(n);
    times.push(systemClock.now() - start);
  }
  return times.sort((a, b) => a - b)[SAMPLES >> 1];
}

const scratchOf = ({ jobId }: Context["session"], name: string): string => `${keys.work(jobId)}doctor/${name}`;

const CHECKS = {
  /** Why each place that was granted cannot be used. */
  async grants(sc: Context, { read = [], write = [] }: DoctorParams): Promise<string[]> {
    const [faults] = await onWorkers(sc, 1, async ({ files, attempt }) => {
      const found: string[] = [];
      const tryPlace = async (place: string, writes: boolean): Promise<void> => {
        const folder = files.parse(`s3://${place.replace(/^s3:\/\//, "")}`);
        const store = await files.store(folder);
        const { objects = [] } = (await store.page?.({ prefix: inside(folder).key })) ?? {};
        if (objects[0]) await store.read(objects[0].key, 0, 1);
        const { key } = inside(folder, `_lambent_doctor_${sc.session.jobId}_${attempt}`);
        if (writes) await store.put(key, new Uint8Array(1)).then(() => store.delete(key));
      };
      for (const place of [...read, ...write].filter((each) => !each.includes("*"))) {
        await tryPlace(place, write.includes(place)).catch((error: Error) => found.push(error.message));
      }
      return found;
    });
    return faults;
  },

  shuffle(sc: Context): Promise<[number, number][]> {
    const pairs = sc.range(0, 40_000, { partitions: 4 }).map((n): [number, number] => [n % 4, n]);
    return pairs
      .reduceByKey((a, b) => a + b, 2)
      .sortByKey()
      .collect();
  },

  async store(
    sc: Context,
    { bucket }: DoctorParams,
  ): Promise<{ winners: number; putMs: number; getMs: number; heapMb: number }> {
    const [found] = await onWorkers(sc, 1, async ({ files, attempt }) => {
      const [store, key] = [await files.store({ bucket, key: "" }), scratchOf(sc.session, attempt)];
      const wins = await Promise.all(indexes(RACERS).map((n) => store.create(key, Uint8Array.of(n))));
      return {
        winners: wins.filter(Boolean).length,
        putMs: await medianMs((n) => store.put(`${key}-${n}`, new Uint8Array(1024))),
        getMs: await medianMs((n) => store.get(`${key}-${n}`)),
        heapMb: Math.round(getHeapStatistics().heap_size_limit / 2 ** 20),
      };
    });
    return found;
  },

  /** Its tasks outlast a coordinator that leads for two seconds. */
  async handOver(sc: Context): Promise<number[]> {
    return onWorkers(sc, 2, ({ partition }) => sleep(systemClock, 3000).then(() => partition));
  },

  async killed(sc: Context, { bucket }: DoctorParams): Promise<boolean[]> {
    return onWorkers(sc, 1, async ({ files, attempt }) => {
      const store = await files.store({ bucket, key: "" });
      const isFirst = await store.create(scratchOf(sc.session, "first"), Buffer.from(attempt));
      return isFirst ? process.exit(1) : true;
    });
  },

  sql(sc: Context): Promise<unknown[]> {
    sc.range(0, 100)
      .map((n) => ({ n }))
      .registerTempTable("numbers");
    return sc.sql("SELECT sum(n)::INTEGER AS total FROM numbers").collect();
  },

  async builder(sc: Context, { bucket, target }: DoctorParams): Promise<number> {
    const repository = `s3://${bucket}/${scratchOf(sc.session, "snapshots")}`;
    return (await sc.parallelize([{ n: 1 }], 1).saveAsEsSnapshot(repository, { index: "doctor", target })).documents;
  },
};

export const doctorJob = {
  run: (sc: Context, params: DoctorParams): Promise<unknown> => CHECKS[params.check](sc, params),
};
