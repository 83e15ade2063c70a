/* From a job's parameters, as JSON Schema, to the fields of a form, and from what was typed there to a request. */

import type { ServiceInfo } from "../../../core/service/api/schemas.ts";
import type { Published } from "../api/queries.ts";
import { ApiError } from "../api/request.ts";

interface Schema {
  type?: string;
  description?: string;
  default?: unknown;
  enum?: unknown[];
  const?: unknown;
  anyOf?: Schema[];
  properties?: Record<string, Schema>;
  required?: string[];
}

export interface Field {
  /** As the API names it in a refusal. */
  path: string;
  label: string;
  kind: "text" | "secret" | "number" | "json" | "lines" | "choice";
  /** Each as JSON. */
  choices?: string[];
  type?: string;
  help?: string;
  required?: boolean;
  /** What leaving it empty stands for. */
  initial?: string;
}

export const plain = (value: unknown): string => (typeof value === "string" ? value : JSON.stringify(value));

export function paramFields({ params }: Published): Field[] {
  const { properties, required = [] } = (params ?? {}) as Schema;
  if (!properties) {
    return [
      {
        path: "params",
        label: "Parameters",
        kind: "json",
        type: "JSON",
        initial: "{}",
        help: "The job does not list its parameters.",
      },
    ];
  }
  return Object.entries(properties).map(([name, schema]) => ({
    path: `params.${name}`,
    label: name,
    help: schema.description,
    required: required.includes(name),
    initial: schema.default === undefined ? undefined : plain(schema.default),
    ...kindOf(name, schema),
  }));
}

function kindOf(name: string, schema: Schema): Pick<Field, "kind" | "choices" | "type"> {
  const options = schema.anyOf ?? [schema];
  const listed = options.map(valuesOf);
  if (listed.every((values) => values !== undefined)) {
    return { kind: "choice", choices: listed.flat().map((value) => JSON.stringify(value)) };
  }
  const types = options.map(({ type }) => type).filter((type) => type !== "null");
  const type = types.join(" or ");
  if (types.every((each) => each === "array" || each === "object")) return { kind: "json", type: `${type}, as JSON` };
  if (types.every((each) => each === "number" || each === "integer")) return { kind: "number", type };
  return { kind: /secret|password|token/i.test(name) ? "secret" : "text", type };
}

function valuesOf(schema: Schema): unknown[] | undefined {
  if ("const" in schema) return [schema.const];
  return schema.enum ?? (schema.type === "boolean" ? [true, false] : schema.type === "null" ? [null] : undefined);
}

export function settingFields(capacity?: ServiceInfo["capacity"]): Field[] {
  const choices = capacity?.sizesMb?.map(String);
  return [
    { path: "workers", label: "Workers", kind: "number", initial: capacity?.workers.toString() },
    {
      path: "memory",
      label: "Memory",
      type: "MB",
      kind: choices ? "choice" : "number",
      choices,
      initial: capacity?.memoryMb.toString(),
    },
    { path: "maxCost", label: "Cost limit", type: "dollars", kind: "number", initial: "none" },
    { path: "conf", label: "Other settings", type: "key=value on each line", kind: "lines" },
  ];
}

/**
 * The body is put together as text, so the server sees each number's own digits. A parameter typed as text is sent as
 * that, for the job's schema to read as it does `--param`. Throws an `ApiError` that names a field.
 */
export function bodyOf(job: string, fields: Field[], typed: (field: Field) => string): string {
  const members = { body: [`"job":${JSON.stringify(job)}`, '"textParams":true'], params: [] as string[] };
  for (const field of fields) {
    const text = field.kind === "text" || field.kind === "secret" ? typed(field) : typed(field).trim();
    if (text === "") continue;
    if (field.path.startsWith("params.")) members.params.push(`${JSON.stringify(field.label)}:${jsonOf(field, text)}`);
    else members.body.push(`"${field.path}":${field.kind === "number" ? numberOf(field, text) : jsonOf(field, text)}`);
  }
  if (members.params.length > 0) members.body.push(`"params":{${members.params}}`);
  return `{${members.body}}`;
}

function refuse({ path }: Field, message: string): never {
  throw new ApiError(message, 400, path);
}

function numberOf(field: Field, text: string): number {
  return Number.isFinite(Number(text)) ? Number(text) : refuse(field, "This is not a number.");
}

function jsonOf(field: Field, text: string): string {
  if (field.kind === "lines") {
    const lines = text.split("\n").filter((line) => line.trim() !== "");
    const pairs = lines.map(
      (line) => /^\s*([^=\s]+)\s*=(.*)/.exec(line)?.slice(1) ?? refuse(field, "Write each line as key=value."),
    );
    return JSON.stringify(Object.fromEntries(pairs));
  }
  if (field.kind !== "json" && field.kind !== "choice") return JSON.stringify(text);
  try {
    JSON.parse(text);
    return text;
  } catch (error) {
    return refuse(field, `This is not JSON: ${(error as Error).message}`);
  }
}
