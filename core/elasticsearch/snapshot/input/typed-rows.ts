import { asBuffer } from "../../../base/codec/bytes.ts";
import { isRecord, own } from "../../../base/codec/fields.ts";
import {
  type ColumnType,
  decimalOf,
  entryOf,
  isList,
  isMap,
  isStruct,
  type Schema,
} from "../../../base/schema/types.ts";
import { Verbatim } from "../../../files/formats/json/verbatim.ts";
import { jsonOf } from "../../../files/formats/json/writer.ts";

/** A row of a file that states its types. A double is written as 10.0, so that a node does not map its field as a long. */
export function documentOf(row: unknown, schema: Schema): Verbatim {
  const value = plain(row);
  return new Verbatim(textOf(value, schema), value);
}

/** A map becomes an object, and bytes become the base64 that a `binary` field takes. */
function plain(value: unknown): unknown {
  if (value instanceof Uint8Array) return asBuffer(value).toString("base64");
  if (Array.isArray(value)) return value.map(plain);
  const entries = value instanceof Map ? [...value] : isRecord(value) ? Object.entries(value) : undefined;
  return entries
    ? Object.fromEntries(entries.map(([key, each]) => [key instanceof Date ? key.toJSON() : plain(key), plain(each)]))
    : value;
}

function textOf(value: unknown, type: ColumnType = "json"): string {
  if (Array.isArray(value) && isList(type)) return `[${value.map((item) => textOf(item, type[0]))}]`;
  if (isRecord(value) && (isMap(type) || isStruct(type))) {
    const typeOf = (name: string): ColumnType | undefined => (isMap(type) ? entryOf(type)[1] : own(type, name));
    return `{${Object.entries(value).map(([name, field]) => `${JSON.stringify(name)}:${textOf(field, typeOf(name))}`)}}`;
  }
  const hasFractions = type === "double" || type === "float" || (decimalOf(type)?.scale ?? 0) > 0;
  return hasFractions && Number.isSafeInteger(value) ? `${value}.0` : jsonOf(value);
}
