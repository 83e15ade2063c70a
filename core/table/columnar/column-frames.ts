/*
 * Rows that wait to become Parquet are kept as columns. For each column a frame has its name, its kind, a bit for each
 * row that has a value, and those values as Parquet's PLAIN encoding has them. Numbers and times are doubles, and arrays
 * and objects are JSON.
 */

import { ByteReader, type ByteWriter } from "../../base/codec/bytes.ts";
import { setField } from "../../base/codec/fields.ts";
import { readString, writeString } from "../../base/codec/strings.ts";
import { beginFrame, endFrame, type Frame } from "../../engine/blocks/frame.ts";

/** Rows have the layout 0, and shuffles 1 to 3. */
export const COLUMNS_LAYOUT = 4;

const KINDS = ["null", "boolean", "long", "double", "timestamp", "string", "nested"] as const;
export type ColumnKind = (typeof KINDS)[number];

export interface ColumnValues {
  name: string;
  kind: ColumnKind;
  /** By row, and undefined for a null. */
  values: unknown[];
}

export interface StoredColumn {
  kind: ColumnKind;
  presence: Buffer;
  data: Buffer;
}

export function encodeColumns(out: ByteWriter, columns: ColumnValues[], rows: number): Uint8Array {
  beginFrame(out);
  for (const { name, kind, values } of columns) {
    writeString(out, name);
    out.byte(KINDS.indexOf(kind));
    const present: unknown[] = [];
    const presence = new Uint8Array(Math.ceil(rows / 8));
    for (let row = 0; row < rows; row++) {
      if (values[row] === undefined) continue;
      presence[row >> 3] |= 1 << (row & 7);
      present.push(values[row]);
    }
    out.copy(presence);
    out.int32(0);
    const start = out.length;
    if (kind === "string" || kind === "nested") writeTexts(out, present as string[]);
    else if (kind === "boolean") writeBits(out, present);
    else for (const value of present) out.float64(value as number);
    out.view.setUint32(start - 4, out.length - start, true);
  }
  endFrame(out, COLUMNS_LAYOUT, 0, rows);
  return out.take();
}

function writeBits(out: ByteWriter, flags: unknown[]): void {
  const bits = new Uint8Array(Math.ceil(flags.length / 8));
  for (let i = 0; i < flags.length; i++) if (flags[i]) bits[i >> 3] |= 1 << (i & 7);
  out.copy(bits);
}

/** They are encoded in one call, with room between them for their lengths. */
function writeTexts(out: ByteWriter, texts: string[]): void {
  if (texts.length === 0) return;
  const joined = texts.join("    ");
  const size = Buffer.byteLength(joined);
  const isAscii = size === joined.length;
  out.reserve(4 + size);
  out.bytes.write(joined, out.length + 4, isAscii ? "latin1" : "utf8");
  for (const text of texts) {
    const length = isAscii ? text.length : Buffer.byteLength(text);
    out.view.setUint32(out.length, length, true);
    out.length += 4 + length;
  }
}

export function columnsIn({ body, rows }: Frame): Map<string, StoredColumn> {
  const [input, columns] = [new ByteReader(body), new Map<string, StoredColumn>()];
  while (input.at < body.length) {
    const name = readString(input);
    columns.set(name, {
      kind: KINDS[input.byte()],
      presence: input.slice(Math.ceil(rows / 8)),
      data: input.slice(input.int32()),
    });
  }
  return columns;
}

/** The rows again, with a null for each field that one lacked. */
export function rowsInColumns(frame: Frame): object[] {
  const rows = Array.from({ length: frame.rows }, () => ({}));
  for (const [name, { kind, presence, data }] of columnsIn(frame)) {
    const input = new ByteReader(data);
    let taken = 0;
    const next = (): unknown => {
      if (kind === "boolean") return isSet(data, taken++);
      if (kind === "timestamp") return new Date(input.float64());
      if (kind !== "string" && kind !== "nested") return input.float64();
      const text = input.slice(input.int32()).toString();
      return kind === "nested" ? JSON.parse(text) : text;
    };
    for (let row = 0; row < rows.length; row++) setField(rows[row], name, isSet(presence, row) ? next() : null);
  }
  return rows;
}

const isSet = (bits: Uint8Array, at: number): boolean => ((bits[at >> 3] >> (at & 7)) & 1) === 1;
