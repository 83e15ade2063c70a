import { asBuffer } from "../../base/codec/bytes.ts";
import { type ColumnType, decimalOf, partsOf, type ScalarType, withParts } from "../../base/schema/types.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { leafOf } from "../../files/formats/parquet/encodings.ts";
import type { Field } from "../../files/formats/parquet/fields.ts";
import { chunkOf, extentOf, type Footer, unreadable } from "../../files/formats/parquet/footer.ts";
import { type Kind, kindOf } from "../../files/formats/parquet/kinds.ts";
import { pagesOf } from "../../files/formats/parquet/pages.ts";
import { type LeafType, type Shape, timestampLeaf } from "../../files/formats/parquet/shapes.ts";
import type { Copy } from "./copies.ts";
import type { Extent } from "./extent.ts";

/*
 * DuckDB's decimals have at most 38 digits, and its times have either nanoseconds or a zone and a long range. Which of
 * its types holds a column that is wider than that depends on the values, so those are looked at first.
 */

/** A column as DuckDB is to have it. Every leaf of its shape is set. */
export interface SqlColumn {
  type: ColumnType;
  shape: Shape;
}

export const MAX_SQL_DIGITS = 38;
const [FIRST_NANO_DAY, LAST_NANO_DAY, DAY_NANOS] = [2_333_837, 2_547_338, 86_400e9];
const [FIRST_DAY, LAST_DAY] = [0, 100_000_000];

const isWide = (type: ColumnType): boolean => (decimalOf(type)?.precision ?? 0) > MAX_SQL_DIGITS;
const isInDoubt = (kind: Kind): boolean =>
  kind.name === "int96" || (kind.name === "timestamp" && kind.nanos === 1n && kind.utc);

/** Whether a column's type in SQL depends on its values. */
export function needsLook(type: ColumnType, shape: Shape = {}): boolean {
  if (typeof type !== "string") return partsOf(type).some(([name, part]) => needsLook(part, shape.parts?.get(name)));
  return isWide(type) || isInDoubt(kindOf(shape.leaf ?? leafOf(type)));
}

/** Widens `extent` to hold one file's values of a column. */
export function measure(extent: Extent, field: Field, { groups }: Footer, copy: Copy, task: Task): void {
  for (const leaf of field.leaves) {
    const kind = kindOf(leaf.element);
    const look = lookerFor(kind, extent);
    // Spark's default, and so worth not making an array for each value.
    const plain = (bytes: Buffer, count: number): never[] => {
      for (let i = 0; i < count; i++) lookAtInt96(bytes, 12 * i, extent);
      return [];
    };
    const decoding = kind.name === "int96" ? { ...leaf.decoding, plain } : leaf.decoding;
    for (const group of look ? groups : []) {
      const chunk = chunkOf(group, leaf.index);
      const pages = pagesOf(copy.pieces(extentOf(chunk)), chunk, { ...leaf, decoding }, (bytes) =>
        task.discarded(bytes),
      );
      let seen: unknown;
      try {
        for (let page = pages.next(); !page.done; page = pages.next()) {
          const values = page.value.dictionary ?? page.value.values;
          if (values !== seen) for (let i = 0; i < values.length; i++) look?.(values[i] as never);
          seen = values;
        }
      } catch (error) {
        throw unreadable(copy.name, error);
      }
    }
  }
}

function lookerFor(kind: Kind, extent: Extent): ((stored: never) => void) | undefined {
  if (kind.name === "decimal" || kind.name === "integer") {
    return (value: number | bigint | string) => {
      const spelt = typeof value === "number" && kind.name === "decimal" ? value.toFixed(kind.scale) : String(value);
      const [whole, fraction = ""] = spelt.replace(/^-?0*/, "").split(".");
      extent.whole = Math.max(extent.whole, whole.length);
      if (fraction.length > extent.fraction)
        extent.fraction = Math.max(extent.fraction, fraction.replace(/0+$/, "").length);
    };
  }
  if (kind.name === "int96") return (bytes: Uint8Array) => lookAtInt96(asBuffer(bytes), 0, extent);
  if (kind.name !== "timestamp") return undefined;
  return (count: bigint) => {
    if (kind.nanos === 1n) extent.fine ||= count % 1000n !== 0n;
    else extent.far ||= BigInt.asIntN(64, count * kind.nanos) !== count * kind.nanos;
  };
}

function lookAtInt96(bytes: Buffer, at: number, extent: Extent): void {
  const nanos = bytes.readInt32LE(at + 4) * 2 ** 32 + bytes.readUInt32LE(at);
  const day = bytes.readInt32LE(at + 8);
  extent.fine ||= !Number.isInteger(nanos / 1000) && Math.abs(nanos) < DAY_NANOS;
  extent.far ||= day < FIRST_NANO_DAY || day > LAST_NANO_DAY;
  extent.wrapped ||= nanos < 0 || nanos >= DAY_NANOS || day < FIRST_DAY || day > LAST_DAY;
}

/** `narrow` gives the decimal to use for a wide one, or undefined if none holds its values. */
export function sqlColumn(
  type: ColumnType,
  shape: Shape = {},
  extent: Extent,
  narrow: (wide: ScalarType, extent: Extent) => ScalarType | undefined,
): SqlColumn {
  if (typeof type !== "string") {
    const parts = new Map(
      partsOf(type).map(([name, part]) => [name, sqlColumn(part, shape.parts?.get(name), extent, narrow)]),
    );
    const shapes = new Map([...parts].map(([name, part]) => [name, part.shape]));
    return { type: withParts(type, (_, name) => (parts.get(name) as SqlColumn).type), shape: { parts: shapes } };
  }
  const as = (other: ScalarType, leaf = leafOf(other)): SqlColumn => ({ type: other, shape: { leaf } });
  const stored = shape.leaf ?? leafOf(type);
  const kind = kindOf(stored);
  if (isWide(type)) return as(narrow(type, extent) ?? "string");
  if (isInDoubt(kind)) {
    if (!extent.fine) return as("timestamp", timestampLeaf("MICROS", kind.name !== "int96"));
    return extent.far ? as("string") : as("timestamp_ns", timestampLeaf("NANOS", false));
  }
  return ["binary", "float16", "text"].includes(kind.name) || (kind.name === "decimal" && decimalOf(type))
    ? as(type)
    : as(type, stored);
}

/** Whether DuckDB, given a file's column as it is, has just the values that `column` is to have. */
export function readsExactly(field: Field, column: SqlColumn, extent: Extent, { groups }: Footer): boolean {
  const isEncodedPlainly = ({ index, element }: Field["leaves"][number]): boolean =>
    groups.every((group) => {
      const { codec, encodings = [] } = chunkOf(group, index);
      const isSplit = encodings.includes("BYTE_STREAM_SPLIT") && element.type !== "FLOAT" && element.type !== "DOUBLE";
      return codec !== "LZ4" && !isSplit && encodings.every((encoding) => encoding !== undefined && encoding !== "ALP");
    });
  return !field.legacy && !extent.wrapped && isAlike(field, column, extent) && field.leaves.every(isEncodedPlainly);
}

function isAlike(file: SqlColumn, table: SqlColumn, extent: Extent): boolean {
  if (typeof file.type === "string" || typeof table.type === "string") {
    const [a, b] = [file, table].map(({ shape }) => shape.leaf && familyOf(shape.leaf, extent));
    return a !== undefined && a === b;
  }
  const parts = new Map(partsOf(file.type));
  const wanted = partsOf(table.type);
  const partOf = ({ shape }: SqlColumn, name: string, type: ColumnType): SqlColumn => ({
    type,
    shape: shape.parts?.get(name) ?? {},
  });
  return (
    parts.size === wanted.length &&
    wanted.every(
      ([name, type]) =>
        parts.has(name) &&
        isAlike(partOf(file, name, parts.get(name) as ColumnType), partOf(table, name, type), extent),
    )
  );
}

/** DuckDB widens the types of one family into each other with no loss. */
function familyOf(leaf: LeafType, { fine }: Extent): string | undefined {
  const kind = kindOf(leaf);
  switch (kind.name) {
    case "decimal":
      return `decimal(${kind.precision},${kind.scale})`;
    case "integer":
      return kind.bits === 64 && !kind.signed ? "unsigned" : "integer";
    case "int96":
      return fine ? undefined : "timestamp";
    case "timestamp":
      return kind.nanos === 1n && (fine || !kind.utc) ? "nanoseconds" : "timestamp";
    case "time":
      return kind.nanos === 1n ? "time in nanoseconds" : "time";
    default:
      return kind.name;
  }
}
