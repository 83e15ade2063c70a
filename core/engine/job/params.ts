import type { ZodType, z } from "zod";
import { describe } from "../../base/errors/describe.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";

type Params = Record<string, unknown>;

/** A refusal of parameters that says which one is at fault. */
export class ParamError extends LambentError {
  constructor(
    message: string,
    readonly path: string[],
  ) {
    super("usage", message);
  }
}

/** With `fromText`, a value that the schema refuses as a string is tried as JSON, so `--param n=3` fits `z.number()`. */
export function parseParams(schema: ZodType | undefined, given: Params, fromText = false): unknown {
  // A copy, since a driver may change its parameters and the next replay must not see that.
  const params = structuredClone(given);
  if (!schema) return params;
  if (typeof schema.safeParse !== "function") {
    throw new LambentError(
      "invalid",
      "The job's params must be a zod schema, such as z.object({ input: z.string() }).",
    );
  }
  refuseUnknown(schema, params);
  let parsed = schema.safeParse(params);
  if (!parsed.success && fromText) {
    const refused = parsed.error.issues.map(({ path }) => String(path[0])).filter((name) => name in params);
    parsed = schema.safeParse({
      ...params,
      ...Object.fromEntries(refused.map((name) => [name, asJson(params[name])])),
    });
  }
  if (parsed.success) return parsed.data;
  const { issues } = parsed.error;
  throw new ParamError(issues.map((issue) => explain(issue, params, fromText)).join("\n"), issues[0].path.map(String));
}

/** zod drops names that it does not know, which would turn a typing slip into a silent default. */
function refuseUnknown(schema: ZodType, params: Params): void {
  const { shape, def } = schema as Partial<z.ZodObject>;
  if (!shape || !def || def.catchall) return;
  const unknown = Object.keys(params).find((name) => !Object.hasOwn(shape, name));
  if (unknown === undefined) return;
  throw new ParamError(`The job has no parameter "${unknown}". It takes: ${Object.keys(shape).join(", ") || "none"}.`, [
    unknown,
  ]);
}

function asJson(value: unknown): unknown {
  try {
    const parsed = JSON.parse(value as string);
    return Number.isInteger(parsed) && !Number.isSafeInteger(parsed) ? BigInt(value as string) : parsed;
  } catch {
    return value;
  }
}

function explain(issue: z.core.$ZodIssue, params: Params, fromText: boolean): string {
  const { path, message } = issue;
  if (path.length === 0) return `The parameters are not valid: ${message}.`;
  const name = path.join(".");
  const given = params[String(path[0])];
  if (given === undefined)
    return `The parameter "${name}" is missing.${fromText ? ` Pass --param ${name}=VALUE.` : ""}`;
  const shown = /secret|password|token|key/i.test(name) ? "" : ` (got ${describe(given)})`;
  const type = issue.code === "invalid_type" && ["date", "bigint"].includes(issue.expected) && issue.expected;
  const remedy = type ? ` Parameters travel as JSON, so declare it with z.coerce.${type}().` : "";
  return `The parameter "${name}" is not valid: ${message}${shown}.${remedy}`;
}
