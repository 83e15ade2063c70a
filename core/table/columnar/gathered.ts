/* Frames of columns go into DuckDB as a Parquet file with nothing packed: a row group for each, of its own bytes. */

import { join } from "node:path";
import { ByteWriter } from "hyparquet-writer";
import { serializeTCompactProtocol } from "hyparquet-writer/src/thrift.js";
import type { ColumnType, Schema } from "../../base/schema/types.ts";
import { type Block, readFrames, wholeOf } from "../../engine/blocks/block-reader.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { type Database, literal } from "../database.ts";
import { Copy } from "../views/copies.ts";
import { COLUMNS_LAYOUT, type ColumnKind, columnsIn, type StoredColumn } from "./column-frames.ts";
import { sqlTypeOf } from "./json.ts";
import type { Selection } from "./source.ts";
import { MOST_BYTES } from "./text-ranges.ts";

/** The numbers of Parquet's Thrift definition, as are those of the fields below. */
const [BOOLEAN, DOUBLE, BYTE_ARRAY] = [0, 5, 6];
const [OPTIONAL, UTF8, PLAIN, RLE, UNCOMPRESSED, DATA_PAGE] = [1, 0, 0, 3, 0, 0];
const MAGIC = Buffer.from("PAR1");

interface Reading {
  /** The kinds of column that hold values of the type. */
  kinds: ColumnKind[];
  stored: number;
  sql(column: string): string;
}

const SCALARS: Partial<Record<string, Reading>> = {
  boolean: { kinds: ["boolean"], stored: BOOLEAN, sql: (column) => column },
  string: { kinds: ["string"], stored: BYTE_ARRAY, sql: (column) => column },
  double: { kinds: ["long", "double"], stored: DOUBLE, sql: (column) => column },
  long: { kinds: ["long"], stored: DOUBLE, sql: (column) => `${column}::BIGINT` },
  timestamp: { kinds: ["timestamp"], stored: DOUBLE, sql: (column) => `make_timestamptz(${column}::BIGINT * 1000)` },
};

function readingOf(type: ColumnType): Reading | undefined {
  if (typeof type === "string") return SCALARS[type];
  const name = sqlTypeOf(type);
  const sql = (column: string): string => `from_json(${column}, ${literal(JSON.stringify(name))})`;
  return name ? { kinds: ["nested"], stored: BYTE_ARRAY, sql } : undefined;
}

/** For a task whose split is a block of such frames. */
export async function selectGathered(task: Task, schema: Schema, { folder }: Database): Promise<Selection | undefined> {
  const names = Object.keys(schema);
  const readings = names.flatMap((name) => readingOf(schema[name]) ?? []);
  const block = task.split.data as Block;
  if (readings.length < names.length || block.size > MOST_BYTES) return undefined;
  const file = new Copy(join(folder, "gathered.parquet"), "");
  const groups: object[] = [];
  let [size, rows] = [0, 0];
  const append = (bytes: Uint8Array): void => {
    file.write(bytes, size);
    size += bytes.length;
  };
  append(MAGIC);
  for await (const frame of readFrames(task.blocks, [wholeOf(block)], task)) {
    if (frame.layout !== COLUMNS_LAYOUT) return undefined;
    const found = columnsIn(frame);
    const columns = names.map((name) => found.get(name));
    if (columns.some((column, i) => column && column.kind !== "null" && !readings[i].kinds.includes(column.kind)))
      return undefined;
    const start = size;
    const chunks = columns.map((column, i) => {
      const offset = BigInt(size);
      append(pageOf(column, frame.rows));
      const length = BigInt(size) - offset;
      const counts = { field_5: BigInt(frame.rows), field_6: length, field_7: length, field_9: offset };
      const chunk = { field_1: readings[i].stored, field_2: [PLAIN, RLE], field_3: [`c${i}`], field_4: UNCOMPRESSED };
      return { field_2: offset, field_3: { ...chunk, ...counts } };
    });
    groups.push({ field_1: chunks, field_2: BigInt(size - start), field_3: BigInt(frame.rows) });
    rows += frame.rows;
  }
  if (rows === 0 || names.length === 0) return undefined;
  append(footerOf(readings, groups, rows));
  const list = readings.map(({ sql }, i) => `${sql(`c${i}`)} AS _c${i}`);
  return { sql: `SELECT ${list} FROM read_parquet(${literal(file.path)}, hive_partitioning = false)` };
}

/** A frame's bits for its rows are definition levels, as one packed run. */
function pageOf(column: StoredColumn | undefined, rows: number): Uint8Array {
  const { presence = new Uint8Array(Math.ceil(rows / 8)), data = new Uint8Array(0) } = column ?? {};
  const [header, run] = [new ByteWriter(), new ByteWriter()];
  run.appendVarInt((presence.length << 1) | 1);
  const levels = run.offset + presence.length;
  const size = 4 + levels + data.length;
  const page = { field_1: rows, field_2: PLAIN, field_3: RLE, field_4: RLE };
  serializeTCompactProtocol(header, { field_1: DATA_PAGE, field_2: size, field_3: size, field_5: page });
  header.appendUint32(levels);
  return Buffer.concat([header.getBytes(), run.getBytes(), presence, data]);
}

function footerOf(readings: Reading[], groups: object[], rows: number): Uint8Array {
  const elements = readings.map(({ stored }, i) => ({
    field_1: stored,
    field_3: OPTIONAL,
    field_4: `c${i}`,
    field_6: stored === BYTE_ARRAY ? UTF8 : undefined,
  }));
  const out = new ByteWriter();
  serializeTCompactProtocol(out, {
    field_1: 1,
    field_2: [{ field_4: "schema", field_5: elements.length }, ...elements],
    field_3: BigInt(rows),
    field_4: groups,
  });
  out.appendUint32(out.offset);
  out.appendBytes(MAGIC);
  return out.getBytes();
}
