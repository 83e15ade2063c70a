import * as arrow from "@uwdata/flechette";
import type { KeyValue } from "hyparquet/src/types.js";
import { own } from "../../../base/codec/fields.ts";
import { toJson } from "../../../base/codec/json.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import type { Schema } from "../../../base/schema/types.ts";
import type { FileColumns, Shapes } from "./shapes.ts";

/*
 * Parquet has no type for a duration, a named time zone or a category. pandas and Polars keep those in the file's
 * metadata, as a schema of Arrow's that must have just the file's columns.
 */

const KEY = "ARROW:schema";
const UNITS = ["seconds", "milliseconds", "microseconds", "nanoseconds"];
/** Of the columns that no file stores, such as those of folders. */
const TYPES: Record<string, () => arrow.DataType> = {
  string: arrow.utf8,
  boolean: arrow.bool,
  int: arrow.int32,
  long: arrow.int64,
  float: arrow.float32,
  double: arrow.float64,
  date: arrow.dateDay,
  timestamp: () => arrow.timestamp(arrow.TimeUnit.MICROSECOND, "UTC"),
  timestamp_ns: () => arrow.timestamp(arrow.TimeUnit.NANOSECOND, "UTC"),
};

/** Arrow's schema for a file that has some of the columns of `sources`. Undefined unless those agree on each. */
export function arrowSchemaOf(schema: Schema, shapes: Shapes, sources: FileColumns[]): KeyValue | undefined {
  const known = sources.map(({ metadata }) => fieldsIn(metadata));
  if (known.every((fields) => !fields)) return undefined;
  const fields: arrow.Field[] = [];
  for (const [name, type] of Object.entries(schema)) {
    const shape = shapes.get(name);
    const make = !shape && typeof type === "string" && own(TYPES, type);
    const found = sources.flatMap((source, i) =>
      (own(source.schema, name) ?? "null") === "null" && type !== "null" ? [] : [known[i]?.get(name)],
    );
    const field = make ? arrow.field(name, make()) : shape && new Set(found.map(spelling)).size === 1 && found[0];
    if (!field) return undefined;
    fields.push({ ...field, nullable: !shape?.required });
  }
  return entryFor(fields);
}

/** The part of a file's metadata that describes its columns, and not its rows. */
export function aboutColumns(metadata: KeyValue[]): KeyValue[] {
  const fields = fieldsIn(metadata);
  return [...(fields ? [entryFor([...fields.values()])] : []), ...metadata.filter(({ key }) => key === "geo")];
}

/** All of a file's metadata, as it is true of a copy. */
export function forCopy(metadata: KeyValue[]): KeyValue[] {
  const schema = schemaIn(metadata);
  if (!schema?.fields.some(losesOrder)) return metadata;
  return metadata.map((entry) => (entry.key === KEY ? entryFor(schema.fields, schema.metadata) : entry));
}

/** Durations are bare integers, which mean nothing together unless they have one unit. */
export function expectSameUnits(sources: FileColumns[], columns: string[]): void {
  const known = sources.map(({ metadata }) => fieldsIn(metadata));
  for (const name of columns) {
    const units = new Set(known.map((fields) => unitsIn(fields?.get(name)?.type).join()).filter(Boolean));
    if (units.size < 2) continue;
    const problem = `The durations in the column "${name}" are in ${[...units].join(" in some files and in ")} in others.`;
    throw new LambentError("input", `${problem} Read the files apart, or choose { columns }.`);
  }
}

function unitsIn(type: arrow.DataType | undefined): string[] {
  if (type?.typeId === arrow.Type.Duration) return [UNITS[type.unit]];
  return type && "children" in type ? type.children.flatMap((child) => unitsIn(child.type)) : [];
}

/** pandas has the order of its categories in the file's dictionary, and a copy's is another. Polars lists them. */
function losesOrder({ type, metadata }: arrow.Field): boolean {
  const isListed = [...(metadata?.keys() ?? [])].some((key) => key.startsWith("_PL_ENUM"));
  return type.typeId === arrow.Type.Dictionary && type.ordered && !isListed;
}

function entryFor(fields: arrow.Field[], metadata?: arrow.Schema["metadata"]): KeyValue {
  for (const field of fields.filter(losesOrder)) Object.assign(field.type, { ordered: false });
  // Fields from different files may have given their dictionaries the same number.
  let dictionaries = 0;
  const number = (type: arrow.DataType): void => {
    if (type.typeId === arrow.Type.Dictionary) type.id = dictionaries++;
    if ("children" in type) for (const child of type.children) number(child.type);
  };
  for (const { type } of fields) number(type);
  const message = arrow.tableToIPC(new arrow.Table({ fields, metadata }, []), { format: "stream" });
  return { key: KEY, value: Buffer.from(message ?? []).toString("base64") };
}

function fieldsIn(metadata: KeyValue[]): Map<string, arrow.Field> | undefined {
  const schema = schemaIn(metadata);
  return schema && new Map(schema.fields.map((field) => [field.name, field]));
}

function schemaIn(metadata: KeyValue[]): arrow.Schema | undefined {
  const text = metadata.find(({ key }) => key === KEY)?.value;
  try {
    return text ? arrow.tableFromIPC(new Uint8Array(Buffer.from(text, "base64"))).schema : undefined;
  } catch {
    // The values do not depend on it.
    return undefined;
  }
}

function spelling(field: arrow.Field | undefined): string {
  return JSON.stringify([field?.type, field?.metadata], (key, value) =>
    key === "id" ? undefined : value instanceof Map ? toJson(value) : value,
  );
}
