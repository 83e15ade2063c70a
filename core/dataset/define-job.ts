import type { ZodType, z } from "zod";
import type { Conf } from "../engine/planning/settings.ts";
import type { Context } from "./context.ts";

/** When a job starts by itself, and how. */
export type Schedule<Params = Record<string, unknown>> = (
  | {
      /** Five fields, as in crontab: `"30 3 * * MON-FRI"`. */
      cron: string;
      /** An IANA name, such as `"Europe/Oslo"`. UTC unless given. */
      timezone?: string;
      rate?: never;
    }
  | { rate: `${number} ${"minute" | "hour" | "day"}${"" | "s"}`; cron?: never; timezone?: never }
) &
  Launch<Params> & {
    /** If the last run has not ended: start none (the default), start one beside it, or cancel it and start one. */
    overlap?: "skip" | "allow" | "replace";
    /** How many more runs to start for a time whose run has failed. None unless given. */
    retries?: number;
    /** How long to wait before each of those. */
    retryDelaySeconds?: number;
  };

/** What starts a job: files that arrive in a folder, or the success of the job with this name. */
export type Trigger<Params = Record<string, unknown>> = (
  | { files: string; after?: never }
  | { after: string; files?: never }
) &
  Launch<Params>;

interface Launch<Params> {
  /** They must be JSON. */
  params?: Params;
  workers?: number;
  /** Megabytes for each worker. */
  memory?: number;
  /** In dollars. A run that has cost more is stopped. */
  maxCost?: number;
  conf?: Conf;
}

/** What `run` gets: the schema's output, or whatever was passed if there is no schema. */
export type ParamsOf<Schema> = Schema extends ZodType ? z.output<Schema> : Record<string, unknown>;

export interface Job<Schema extends ZodType | undefined = ZodType | undefined, Result = unknown> {
  /** Checks and types the job's parameters. */
  params?: Schema;
  /** By name. `sst deploy` and `lambent dev` put them into effect. */
  schedules?: Record<string, Schedule<NoInfer<Schema extends ZodType ? z.input<Schema> : Record<string, unknown>>>>;
  /** By name, like `schedules`. */
  triggers?: Record<string, Trigger<NoInfer<Schema extends ZodType ? z.input<Schema> : Record<string, unknown>>>>;
  /**
   * The driver. Workers replay it to rebuild its closures, so it may await only actions and `sc.once`.
   * What it returns is the job's result.
   */
  run(sc: Context, params: ParamsOf<Schema>): Result | Promise<Result>;
}

/** Makes the default export of a job file. */
export function defineJob<Schema extends ZodType | undefined = undefined, Result = unknown>(
  job: Job<Schema, Result>,
): Job<Schema, Result> {
  return job;
}
