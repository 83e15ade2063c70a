import type { ZodType } from "zod";
import { JobError, toFailure } from "../../base/errors/failure.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Host } from "../../base/ports/host.ts";
import type { JobDefinition } from "./bundle.ts";
import { Bundle } from "./bundle.ts";
import { ParamError, parseParams } from "./params.ts";

export interface InspectRequest {
  bundle: string;
  /** To be checked against the job's schema. */
  params?: Record<string, unknown>;
  textParams?: boolean;
}

export interface Inspection {
  /** The job's parameters as JSON Schema, for forms and documents. */
  schema?: Record<string, unknown>;
  /** As declared. Only their parameters have been checked. */
  schedules: unknown;
  triggers?: unknown;
  /** Why the parameters of the request will not do. */
  refusal?: { message: string; path: string[] };
}

/** A service is mostly asked about the same job again. */
let last: { hash: string; bundle: Bundle; job: JobDefinition } | undefined;

/** Rejects with a `JobError` if the file cannot be loaded or declares something wrong. */
export async function inspect(request: InspectRequest, host: Pick<Host, "store" | "require">): Promise<Inspection> {
  const { bundle: hash, params, textParams } = request;
  const known = last?.hash === hash ? last : undefined;
  const bundle = known?.bundle ?? (await Bundle.load(host.store, hash));
  try {
    const job = known?.job ?? (await bundle.evaluate({ require: host.require, log: () => {} }));
    last = { hash, bundle, job };
    const { schedules = {}, triggers = {} } = job;
    for (const [kind, declared] of Object.entries({ schedule: schedules, trigger: triggers })) {
      for (const [name, each] of Object.entries(declared ?? {})) {
        const refusal = refusalOf(job, { ...(each?.params as object) });
        if (refusal)
          throw new LambentError("invalid", `The ${kind} "${name}" cannot start the job. ${refusal.message}`);
      }
    }
    return {
      schema: jsonSchemaOf(job.params),
      schedules,
      triggers,
      refusal: params && refusalOf(job, params, textParams),
    };
  } catch (error) {
    throw new JobError(toFailure(error, bundle.locate));
  }
}

function refusalOf(job: JobDefinition, params: Record<string, unknown>, fromText?: boolean): Inspection["refusal"] {
  try {
    parseParams(job.params, params, fromText);
    return undefined;
  } catch (error) {
    if (error instanceof ParamError) return { message: error.message, path: error.path };
    throw error;
  }
}

/** A job that brings an older zod has no such method, and not every default can be written as JSON. */
function jsonSchemaOf(schema: ZodType | undefined): Inspection["schema"] {
  try {
    return JSON.parse(JSON.stringify(schema?.toJSONSchema({ io: "input", unrepresentable: "any" })));
  } catch {
    return undefined;
  }
}
