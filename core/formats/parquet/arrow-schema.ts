import * as arrow from "@uwdata/flechette";
import type { KeyValue } from "hyparquet/src/types.js";
import { own } from "../../codec/fields.ts";
import { toJson } from "../../codec/json.ts";
import type { Schema } from "../schema/types.ts";
import type { FileColumns, Shapes } from "./shapes.ts";

/*
 * Parquet has no type for a duration, a named time zone or a category. pandas and Polars keep those in the file's
 * metadata, as a schema of Arrow's that must have just the file's columns.
 */

const KEY = "ARROW:schema";
/** Of the columns that folders give. */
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

function entryFor(fields: arrow.Field[]): KeyValue {
  // Fields from different files may have given their dictionaries the same number.
  let dictionaries = 0;
  const number = (type: arrow.DataType): void => {
    if (type.typeId === arrow.Type.Dictionary) type.id = dictionaries++;
    if ("children" in type) for (const child of type.children) number(child.type);
  };
  for (const { type } of fields) number(type);
  const message = arrow.tableToIPC(new arrow.Table({ fields }, []), { format: "stream" });
  return { key: KEY, value: Buffer.from(message ?? []).toString("base64") };
}

function fieldsIn(metadata: KeyValue[]): Map<string, arrow.Field> | undefined {
  const text = metadata.find(({ key }) => key === KEY)?.value;
  try {
    const { fields } = arrow.tableFromIPC(new Uint8Array(Buffer.from(text ?? "", "base64"))).schema;
    return text ? new Map(fields.map((field) => [field.name, field])) : undefined;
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
