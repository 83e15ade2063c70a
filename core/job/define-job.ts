import type { ZodType, z } from "zod";
import type { Context } from "../dataset/context.ts";

/** What `run` gets: the schema's output, or whatever was passed if there is no schema. */
export type ParamsOf<Schema> = Schema extends ZodType ? z.output<Schema> : Record<string, unknown>;

export interface Job<Schema extends ZodType | undefined = ZodType | undefined, Result = unknown> {
  /** Checks and types the job's parameters. */
  params?: Schema;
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
