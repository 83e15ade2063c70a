import type { ZodType } from "zod";
import { own, setField } from "../../../base/codec/fields.ts";
import { nanosOf, timeOf } from "./exact.ts";
import type { TextType } from "./text-values.ts";

/* A zod schema is only looked into here, never imported, so that a job without one does not load zod. */

interface Definition {
  type: string;
  innerType?: ZodType;
  in?: ZodType;
  element?: ZodType;
  shape?: Record<string, ZodType>;
  values?: unknown[];
  entries?: Record<string, unknown>;
}

/** Deeper than this a schema is taken to be recursive, and values reach it as they were read. */
const MAX_DEPTH = 8;

/** What lies inside `optional`, `default`, `pipe` and the like, and the names of those. */
function unwrap(schema: ZodType): [core: Definition, wrappers: string[]] {
  const wrappers: string[] = [];
  let definition = schema.def as Definition;
  for (let inner = definition.innerType ?? definition.in; inner; inner = definition.innerType ?? definition.in) {
    wrappers.push(definition.type);
    definition = inner.def as Definition;
  }
  return [definition, wrappers];
}

/** What the text of each field should be read as. Undefined unless the schema is of an object. */
export function textTypesOf(schema: ZodType | undefined): Record<string, TextType> | undefined {
  const shape = schema && unwrap(schema)[0].shape;
  const types: Record<string, TextType> = { number: "double", bigint: "long", boolean: "boolean", date: "timestamp" };
  const textType = (field: ZodType): TextType => {
    const [{ type, values, entries }] = unwrap(field);
    const choices = values ?? Object.values(entries ?? {});
    const kind = choices.length > 0 && choices.every((each) => typeof each === typeof choices[0]) && typeof choices[0];
    return types[kind || type] ?? "string";
  };
  return shape && Object.fromEntries(Object.entries(shape).map(([name, field]) => [name, textType(field)]));
}

type Adapt = (value: unknown) => unknown;

/**
 * Bridges what a file cannot say: that 5 is a bigint, that some ISO text is a Date and, if `nullIsMissing`, that an
 * empty field is an absent one. It changes objects in place. Undefined if the schema needs none of that.
 */
export function adapterFor(schema: ZodType, nullIsMissing: boolean, depth = 0): Adapt | undefined {
  const [core, wrappers] = unwrap(schema);
  const adapt =
    depth < MAX_DEPTH ? coreAdapter(core, (inner) => adapterFor(inner, nullIsMissing, depth + 1)) : undefined;
  const mayBeAbsent = wrappers.some((name) => ["optional", "default", "prefault"].includes(name));
  if (!nullIsMissing || !mayBeAbsent || wrappers.includes("nullable")) return adapt;
  return (value) => (value === null ? undefined : adapt ? adapt(value) : value);
}

function coreAdapter(
  { type, shape, element }: Definition,
  inner: (schema: ZodType) => Adapt | undefined,
): Adapt | undefined {
  if (type === "bigint") return (value) => (Number.isSafeInteger(value) ? BigInt(value as number) : value);
  if (type === "date") {
    return (value) => {
      const nanos = typeof value === "string" ? nanosOf(value) : undefined;
      return nanos === undefined ? value : timeOf(nanos);
    };
  }
  const item = element && inner(element);
  if (item) return (value) => (Array.isArray(value) ? value.map(item) : value);
  const fields = Object.entries(shape ?? {}).flatMap(([name, field]) => {
    const adapt = inner(field);
    return adapt ? [{ name, adapt }] : [];
  });
  if (fields.length === 0) return undefined;
  return (value) => {
    if (typeof value !== "object" || value === null) return value;
    for (const { name, adapt } of fields) {
      const field = own(value as Record<string, unknown>, name);
      if (field !== undefined) setField(value, name, adapt(field));
    }
    return value;
  };
}
