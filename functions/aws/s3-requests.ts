import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { repeat, sleep, systemClock } from "../../core/base/ports/clock.ts";
import type { Usage } from "../../core/base/ports/usage.ts";
import { isPassing, nameOf, statusOf } from "./faults.ts";
import { explainRefusal } from "./s3-refusals.ts";

export interface Patience {
  attempts: number;
  /** The longest wait before the first retry. It doubles with each. */
  backOffMs: number;
  /** A request that has been silent for this long is given up. */
  stallMs: number;
  /** A read that has been silent for this long is sent a second time, and the first answer wins. */
  hedgeMs: number;
}

/** About half a minute of retries, which outlasts a prefix that S3 is still scaling up. */
export const PATIENCE: Patience = { attempts: 10, backOffMs: 100, stallMs: 15_000, hedgeMs: 400 };

export interface S3Request<T> {
  /** For messages. */
  key: string;
  billedAs: "reads" | "writes" | "deletes";
  /** It changes the bucket. */
  changes?: boolean;
  hedged?: boolean;
  /** How many times the usual silence it may keep, as an upload or a copy shows no progress. */
  slowness?: number;
  /** Calls `progress` as bytes arrive. `repeated` says that an earlier try may have taken effect. */
  send(options: { abortSignal: AbortSignal }, progress: () => void, repeated: boolean): Promise<T>;
}

const TICK_MS = 100;
const LONGEST_BACK_OFF_MS = 10_000;
/** Hedges come out of an allowance that each read tops up, so a slow link is not loaded twice over. */
const HEDGES_PER_READ = 0.05;
const MOST_HEDGES_SAVED = 8;
// Taken at load: while a driver runs, this global is its own.
const { random } = Math;

/** Sends one bucket's requests: counts them, times them out, hedges and retries them, and explains what is final. */
export class S3Requests {
  private hedges = MOST_HEDGES_SAVED;

  constructor(
    private readonly bucket: string,
    private readonly usage: Usage,
    private readonly patience: Patience,
  ) {}

  async run<T>(request: S3Request<T>): Promise<T> {
    const { attempts, backOffMs } = this.patience;
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.attempt(request, attempt > 1);
      } catch (error) {
        if (attempt >= attempts || !isPassing(error)) throw this.explained(error, request);
        await sleep(systemClock, Math.min(backOffMs * 2 ** (attempt - 1), LONGEST_BACK_OFF_MS) * (0.5 + random() / 2));
      }
    }
  }

  /** Silence is counted in ticks and not read off the clock, so a task that keeps the thread busy times nothing out. */
  private attempt<T>(request: S3Request<T>, repeated: boolean): Promise<T> {
    const { stallMs, hedgeMs } = this.patience;
    const abort = new AbortController();
    let silentMs = 0;
    let mayHedge = request.hedged;
    let underWay = 0;
    let stop: () => unknown;
    if (mayHedge) this.hedges = Math.min(this.hedges + HEDGES_PER_READ, MOST_HEDGES_SAVED);
    return new Promise<T>((resolve, reject) => {
      const progress = (): void => {
        silentMs = 0;
      };
      const send = (): void => {
        this.usage[request.billedAs]++;
        underWay++;
        request.send({ abortSignal: abort.signal }, progress, repeated).then(
          (answer) => {
            underWay--;
            resolve(answer);
          },
          (error) => --underWay === 0 && reject(error),
        );
      };
      stop = repeat(systemClock, TICK_MS, () => {
        silentMs += TICK_MS;
        if (silentMs >= stallMs * (request.slowness ?? 1)) {
          reject(Object.assign(new Error(`no answer for ${silentMs / 1000} s`), { name: "TimeoutError" }));
        } else if (mayHedge && silentMs >= hedgeMs && this.hedges >= 1) {
          mayHedge = false;
          this.hedges--;
          send();
        }
      });
      send();
    }).finally(() => {
      stop();
      if (underWay > 0) abort.abort();
    });
  }

  private explained(error: unknown, { key, changes }: S3Request<unknown>): Error {
    const failed = `Cannot ${changes ? "write" : "read"} s3://${this.bucket}/${key}`;
    const why = explainRefusal(error, changes ?? false);
    if (why) return new LambentError(changes ? "output" : "input", `${failed}: ${why}`);
    // Not a LambentError: the task is worth another attempt.
    const status = statusOf(error) ? ` (HTTP ${statusOf(error)})` : "";
    return new Error(`${failed}: ${nameOf(error)}: ${(error as Error).message}${status}`);
  }
}
