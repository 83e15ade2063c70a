import { type ColumnMetaData, type FileMetaData, parquetMetadata, parquetSchema, type RowGroup } from "hyparquet";
import { asBuffer } from "../../codec/bytes.ts";
import { describeBytes } from "../../errors/describe.ts";
import { isLambentError, LambentError } from "../../errors/lambent-error.ts";
import type { FileReader } from "../../files/file-reader.ts";
import { MAX_COLUMNS } from "../schema/types.ts";
import { type Field, fieldsOf } from "./fields.ts";
import type { ValueOptions } from "./value-options.ts";

interface Footer {
  groups: RowGroup[];
  fields: Map<string, Field>;
  /** Where it starts in the file. */
  start: number;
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
  return new LambentError("input", `${name} is damaged, or uses a part of Parquet that is not supported: ${why}.`);
}

export async function readFooter(reader: FileReader, options: ValueOptions = {}): Promise<Footer> {
  const { name, file } = reader;
  let bytes = asBuffer(await reader.read(Math.max(file.size - FIRST_READ, 0), file.size));
  const magic = bytes.length >= TAIL + 4 && bytes.toString("latin1", bytes.length - 4);
  if (magic !== "PAR1") {
    const problem = magic === "PARE" ? "is encrypted" : "is not a Parquet file, or is cut short";
    throw new LambentError("input", `${name} ${problem}. Leave it out, with a path such as "folder/*.parquet".`);
  }
  const length = bytes.readUInt32LE(bytes.length - TAIL) + TAIL;
  if (length > file.size) throw unreadable(name, "its footer is longer than the file");
  if (length > MAX_FOOTER_BYTES) {
    const problem = `${name} has a footer of more than ${describeBytes(MAX_FOOTER_BYTES)}.`;
    throw new LambentError("limit", `${problem} Write it as several files, or with larger row groups.`);
  }
  const start = file.size - length;
  if (length > bytes.length) bytes = asBuffer(await reader.read(start, file.size));
  try {
    const metadata: FileMetaData = parquetMetadata(new Uint8Array(bytes).buffer, { geoparquet: false });
    const fields = fieldsOf(parquetSchema(metadata), options);
    if (fields.size > MAX_COLUMNS) throw new Error(`it has more than ${MAX_COLUMNS} columns`);
    for (const { columns } of metadata.row_groups) {
      for (const { meta_data: chunk, file_path: elsewhere } of columns) {
        if (!chunk || elsewhere || !(extentOf(chunk).end <= start)) throw new Error("a column lies outside the file");
      }
    }
    return { groups: metadata.row_groups, fields, start };
  } catch (error) {
    throw unreadable(name, error);
  }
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
