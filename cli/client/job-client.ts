import { setTimeout } from "node:timers/promises";
import type { ZodType, z } from "zod";
import { sha256 } from "../../core/base/codec/sha256.ts";
import { type Failure, JobError } from "../../core/base/errors/failure.ts";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import type { Conf } from "../../core/engine/planning/settings.ts";
import { parseJson } from "../../core/files/formats/json/parse.ts";
import type { JobDetail } from "../../core/service/api/schemas.ts";
import type { ApiClient } from "./api-client.ts";
import { clientAt } from "./transport.ts";

export interface SubmitOptions {
  workers?: number;
  /** Megabytes for each worker. */
  memory?: number;
  /** In dollars. */
  maxCost?: number;
  conf?: Conf;
  /** The time that the run is for, as `sc.job.scheduledAt`. */
  at?: Date;
  /** A second submission with this key starts no second job. Give an event's id, if that may be delivered twice. */
  idempotencyKey?: string;
}

export interface JobHandle<Result> {
  id: string;
  status(): Promise<JobDetail>;
  /** Waits for the job. It throws a `JobError` if the job has failed. Aborting stops the wait, and not the job. */
  result(options?: { signal?: AbortSignal }): Promise<Result>;
  cancel(): Promise<void>;
}

interface SomeJob {
  params?: ZodType;
  run(...args: never[]): unknown;
}

type ParamsFor<J extends SomeJob> = [NonNullable<J["params"]>] extends [never]
  ? Record<string, unknown>
  : ZodType extends J["params"]
    ? Record<string, unknown>
    : z.input<NonNullable<J["params"]>>;
/** Parameters may be left out if the job requires none. */
type Arguments<J extends SomeJob, Options> =
  Record<never, never> extends ParamsFor<J>
    ? [params?: ParamsFor<J>, options?: Options]
    : [params: ParamsFor<J>, options?: Options];
type ResultOf<J extends SomeJob> = AsJson<Awaited<ReturnType<J["run"]>>>;

/** What a value is once it has been through JSON. Only an integer that a number cannot hold stays a bigint. */
type AsJson<T> = unknown extends T
  ? unknown
  : T extends bigint
    ? number | bigint
    : T extends string | number | boolean | null
      ? T
      : T extends Date
        ? string
        : T extends readonly unknown[]
          ? { [Index in keyof T]: AsJson<T[Index]> }
          : T extends Iterable<infer Item>
            ? AsJson<Item>[]
            : T extends object
              ? { [Name in keyof T]: AsJson<T[Name]> | (undefined & T[Name]) }
              : null;

const [FIRST_POLL_MS, SLOWEST_POLL_MS] = [200, 2000];

/** Starts published jobs. Name a job's type, as in `run<typeof report>(…)`, to have its parameters and result typed. */
export class LambentClient {
  private readonly api: ApiClient;

  /** It takes the linked component, as `Resource.Lambent`, or anything else with the deployment's `url`. */
  constructor({ url }: { url: string }) {
    this.api = clientAt(url);
  }

  /** Starts a job and waits for its result. It throws a `JobError` if the job fails. */
  async run<J extends SomeJob = SomeJob>(
    name: string,
    ...[params, options = {}]: Arguments<J, SubmitOptions & { signal?: AbortSignal }>
  ): Promise<ResultOf<J>> {
    const { signal, ...rest } = options;
    signal?.throwIfAborted();
    return this.job<J>(await this.start(name, params, rest)).result({ signal });
  }

  /** Starts a job, and does not wait for it. */
  async submit<J extends SomeJob = SomeJob>(
    name: string,
    ...[params, options = {}]: Arguments<J, SubmitOptions>
  ): Promise<JobHandle<ResultOf<J>>> {
    return this.job<J>(await this.start(name, params, options));
  }

  /** A job that was submitted earlier. */
  job<J extends SomeJob = SomeJob>(id: string): JobHandle<ResultOf<J>> {
    const [{ api }, inPath] = [this, encodeURIComponent(id)];
    return {
      id,
      status: () => api.job(inPath),
      cancel: () => api.tell(inPath, "cancel"),
      async result({ signal } = {}) {
        for (let pauseMs = FIRST_POLL_MS; ; pauseMs = Math.min(pauseMs * 1.2, SLOWEST_POLL_MS)) {
          const { state, endedAt, error } = await api.job(inPath);
          if (state === "succeeded") return parseJson(await api.result(inPath)) as ResultOf<J>;
          if (endedAt)
            throw error ? new JobError(error as Failure) : new LambentError("cancelled", "The job was cancelled.");
          await setTimeout(pauseMs, undefined, { signal });
        }
      },
    };
  }

  private start(job: string, params: unknown, { idempotencyKey: key, at, ...wishes }: SubmitOptions): Promise<string> {
    // A header takes only short ASCII, and a key is often a file's name.
    const header = key === undefined || /^[!-~]{1,256}$/.test(key) ? key : sha256(key);
    return this.api.submit(
      { ...wishes, job, scheduledAt: at?.toISOString(), params: JSON.parse(JSON.stringify(params ?? {}, asParameter)) },
      header,
    );
  }
}

/** Refuses what JSON would turn into something else. */
function asParameter(name: string, value: unknown): unknown {
  if (typeof value === "bigint") return String(value);
  const isLost = value instanceof Map || value instanceof Set || (typeof value === "number" && !Number.isFinite(value));
  if (!isLost) return value;
  const what = typeof value === "number" ? value : `a ${value.constructor.name}`;
  throw new LambentError(
    "usage",
    `Parameters travel as JSON, and "${name}" is ${what}. Use an array, an object or a string.`,
  );
}
