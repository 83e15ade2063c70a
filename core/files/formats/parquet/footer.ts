import { type ColumnMetaData, parquetMetadata, parquetSchema, type RowGroup, type SchemaTree } from "hyparquet";
import { deserializeTCompactProtocol, readVarInt } from "hyparquet/src/thrift.js";
import type { KeyValue } from "hyparquet/src/types.js";
import { asBuffer } from "../../../base/codec/bytes.ts";
import { describeBytes } from "../../../base/errors/describe.ts";
import { isLambentError, LambentError } from "../../../base/errors/lambent-error.ts";
import { MAX_COLUMNS } from "../../../base/schema/types.ts";
import type { RangeReader } from "../../file-reader.ts";
import { notOfFormat } from "../foreign.ts";
import { BadFile } from "../schema-survey.ts";
import { CALENDAR_KEYS, julianIn } from "./calendar.ts";
import { type Field, fieldsOf } from "./fields.ts";
import { rangeIndexIn } from "./range-index.ts";
import type { FileColumns } from "./shapes.ts";
import type { ValueOptions } from "./value-options.ts";

export type Group = RowGroup & { firstRow: number };

export interface Footer {
  groups: Group[];
  fields: Map<string, Field>;
  tree: SchemaTree;
  metadata: KeyValue[];
  /** Where it starts in the file. */
  start: number;
  /** As it is stored, up to the end of the file. */
  bytes: Uint8Array;
}

/** Most footers fit in this, and so take one request. */
const FIRST_READ = 64 * 1024;
const MAX_FOOTER_BYTES = 64 << 20;
/** The footer's length and the letters PAR1. */
const TAIL = 8;

/** Puts what went wrong in decoding a file in the user's terms. */
export function unreadable(name: string, error: unknown): LambentError {
  if (isLambentError(error)) return error;
  const why = error instanceof Error ? error.message : error;
  return new BadFile(`${name} is damaged, or uses a part of Parquet that is not supported: ${why}.`);
}

export async function readFooter(reader: RangeReader, options: ValueOptions = {}): Promise<Footer> {
  const { name, file } = reader;
  let bytes = asBuffer(await reader.read(Math.max(file.size - FIRST_READ, 0), file.size));
  const magic = bytes.length >= TAIL + 4 && bytes.toString("latin1", bytes.length - 4);
  if (magic === "PARE") throw new BadFile(`${name} is encrypted. Leave it out, or save it again without encryption.`);
  if (magic !== "PAR1") throw await notOfFormat(reader, "a Parquet file", "parquet");
  const length = bytes.readUInt32LE(bytes.length - TAIL) + TAIL;
  if (length > file.size) throw unreadable(name, "its footer is longer than the file");
  if (length > MAX_FOOTER_BYTES) {
    const problem = `${name} has a footer of more than ${describeBytes(MAX_FOOTER_BYTES)}.`;
    throw new LambentError("limit", `${problem} Write it as several files, or with larger row groups.`);
  }
  const start = file.size - length;
  if (length > bytes.length) bytes = asBuffer(await reader.read(start, file.size));
  try {
    const stored = new Uint8Array(bytes.subarray(-length));
    checkWidth(stored, name);
    const metadata = parquetMetadata(stored.buffer, { geoparquet: false });
    const tree = parquetSchema(metadata);
    const entries = metadata.key_value_metadata ?? [];
    const julian = julianIn(new Map(entries.map(({ key, value }) => [key, value])));
    const fields = fieldsOf(tree, { ...options, julian });
    let rows = 0;
    const groups = metadata.row_groups.map((group) => {
      const firstRow = rows;
      rows += Number(group.num_rows);
      return { ...group, firstRow };
    });
    const index = rangeIndexIn(entries, rows);
    if (index && !fields.has(index[0])) fields.set(...index);
    for (const { columns } of metadata.row_groups) {
      for (const { meta_data: chunk, file_path: elsewhere } of columns) {
        if (!chunk || elsewhere || !(extentOf(chunk).end <= start)) throw new Error("a column lies outside the file");
      }
    }
    return {
      groups,
      fields,
      tree,
      metadata: julian.times || julian.int96 ? entries.filter(({ key }) => !CALENDAR_KEYS.includes(key)) : entries,
      start,
      bytes: stored,
    };
  } catch (error) {
    throw unreadable(name, error);
  }
}

/** Looks at the schema alone, an element at a time. Parsed whole, a footer takes thirty times its size in memory. */
function checkWidth(footer: Uint8Array, name: string): void {
  const reader = { view: new DataView(footer.buffer), offset: 1 };
  readVarInt(reader);
  // After the version comes a list of fifteen or more structs, or the file is too narrow to matter.
  if (footer[0] !== 0x15 || footer[reader.offset++] !== 0x19 || footer[reader.offset++] !== 0xfc) return;
  const count = readVarInt(reader);
  for (let seen = 0; count > MAX_COLUMNS && seen < count; seen++) {
    const { field_5: children = 0 } = deserializeTCompactProtocol(reader);
    if (children <= MAX_COLUMNS) continue;
    const problem = `${name} has ${children} ${seen === 0 ? "columns" : "fields in one struct"}, and the limit is ${MAX_COLUMNS}.`;
    throw new LambentError("limit", `${problem} Write it with fewer, or with a map where the names are data.`);
  }
}

export function columnsOf({ fields, metadata }: Footer): FileColumns {
  const schema = Object.fromEntries([...fields].map(([name, { type }]) => [name, type]));
  const stored = [...fields].filter(([, { leaves }]) => leaves.length > 0);
  return { schema, shapes: new Map(stored.map(([name, { shape }]) => [name, shape])), metadata };
}

export function chunkOf(group: RowGroup, leaf: number): ColumnMetaData {
  const chunk = group.columns[leaf]?.meta_data;
  if (!chunk) throw new Error("a row group lacks a column");
  return chunk;
}

export function extentOf(chunk: ColumnMetaData): { start: number; end: number } {
  const [dictionary, data] = [Number(chunk.dictionary_page_offset ?? 0), Number(chunk.data_page_offset)];
  const start = dictionary > 0 && (dictionary < data || data === 0) ? dictionary : data;
  return { start, end: start + Number(chunk.total_compressed_size) };
}

/** Joins extents that touch, so that neighbouring columns are fetched together. */
export function joinExtents(extents: { start: number; end: number }[]): { start: number; end: number }[] {
  const runs: { start: number; end: number }[] = [];
  for (const { start, end } of extents.toSorted((a, b) => a.start - b.start)) {
    const last = runs.at(-1);
    if (last && start <= last.end + 1024) last.end = Math.max(last.end, end);
    else runs.push({ start, end });
  }
  return runs;
}
