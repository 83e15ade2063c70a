import { setTimeout } from "node:timers/promises";
import { expectArgument, expectFunction } from "../../base/errors/arguments.ts";
import { isLambentError } from "../../base/errors/lambent-error.ts";
import { checkOptions } from "../../base/errors/options.ts";
import { batched } from "../../base/streams/batching.ts";
import type { Batches } from "../../base/streams/flow.ts";
import { deferred } from "../../base/streams/parallel.ts";
import { NarrowNode } from "../../engine/lineage/narrow-node.ts";
import type { Dataset } from "../dataset.ts";
import type { DatasetImpl } from "../dataset-impl.ts";
import type { Row } from "../types.ts";

export interface MapAsyncOptions {
  /** How many calls each task has under way at once; 8 unless given. */
  concurrency?: number;
  /** How often a call that fails is made again before the task fails; 0 unless given. */
  retries?: number;
  /** About how long to wait before the first retry, 100 unless given. Each further wait is twice as long, up to 30 s. */
  retryDelayMs?: number;
}

const MAX_CONCURRENCY = 10_000;
const MAX_RETRIES = 100;
const LONGEST_DELAY_MS = 30_000;
/** One slow call holds up the others only once this many times `concurrency` results wait behind it. */
const WAITING_FACTOR = 4;

/** The operator for functions of one row that wait. */
export class AsyncOperators<T> {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** `map` for an async function. Several calls are under way at once, and the results keep the order of the rows. */
  mapAsync<U extends Row>(fn: (row: T) => U | PromiseLike<U>, options: MapAsyncOptions = {}): Dataset<U> {
    expectFunction("mapAsync", fn);
    const given = checkOptions("mapAsync", options, ["concurrency", "retries", "retryDelayMs"]);
    const { concurrency = 8, retries = 0, retryDelayMs = 100 } = given;
    expectWithin("concurrency", concurrency, 1, MAX_CONCURRENCY);
    expectWithin("retries", retries, 0, MAX_RETRIES);
    expectWithin("retryDelayMs", retryDelayMs, 0, LONGEST_DELAY_MS);
    return this.impl.derive(
      new NarrowNode(this.impl.operation("mapAsync", fn), [this.impl.node], {
        traits: [fn],
        async compute([part], _split, _task, { rows }) {
          const calls = { fn, concurrency: Math.min(concurrency, rows ?? Infinity), retries, retryDelayMs };
          return batched(inOrder(await part<T>({ rows }), calls), rows);
        },
      }),
    );
  }
}

function expectWithin(option: string, value: number, least: number, most: number): void {
  const ok = Number.isInteger(value) && value >= least && value <= most;
  expectArgument(ok, "mapAsync", `${option} to be a whole number from ${least} to ${most}`, value);
}

type Calls<T, U> = Required<MapAsyncOptions> & { fn(row: T): U | PromiseLike<U> };

/** After a failure it starts no more calls. However it ends, it first waits for those under way. */
async function* inOrder<T, U>(batches: Batches<T>, calls: Calls<T, U>): AsyncIterable<U> {
  const started: { done: boolean; result?: U }[] = [];
  const stop = new AbortController();
  let running = 0;
  let failure: { error: unknown } | undefined;
  let progress = deferred<void>();
  const start = async (row: T): Promise<void> => {
    const call: (typeof started)[number] = { done: false };
    started.push(call);
    running++;
    try {
      Object.assign(call, { result: await withRetries(row, calls, stop.signal), done: true });
    } catch (error) {
      failure ??= { error };
    }
    running--;
    progress.resolve();
  };
  const untilProgress = (): Promise<void> => {
    progress = deferred();
    return progress.promise;
  };
  async function* finishedWhile(mustWait: () => boolean): AsyncIterable<U> {
    for (;;) {
      if (failure) throw failure.error;
      if (started[0]?.done) yield started.shift()?.result as U;
      else if (mustWait()) await untilProgress();
      else return;
    }
  }
  const isFull = (): boolean => running >= calls.concurrency || started.length >= WAITING_FACTOR * calls.concurrency;
  try {
    for await (const rows of batches) {
      for (const row of rows) {
        if (failure || isFull()) yield* finishedWhile(isFull);
        void start(row);
      }
    }
    yield* finishedWhile(() => started.length > 0);
  } finally {
    stop.abort();
    while (running > 0) await untilProgress();
  }
}

async function withRetries<T, U>(row: T, { fn, retries, retryDelayMs }: Calls<T, U>, stop: AbortSignal): Promise<U> {
  for (let retry = 0; ; retry++) {
    try {
      return await fn(row);
    } catch (error) {
      if (retry === retries || isLambentError(error) || stop.aborted) throw error;
      // Spread out, so that calls which were throttled together do not come back together.
      const delay = Math.min(retryDelayMs * 2 ** retry, LONGEST_DELAY_MS) * (0.5 + Math.random() / 2);
      await setTimeout(delay, undefined, { signal: AbortSignal.any([stop]) });
    }
  }
}
