import { closeSync, mkdirSync, openSync, writeSync } from "node:fs";
import { join } from "node:path";
import { crc32 } from "node:zlib";
import { type Block, readRange, wholeOf } from "../blocks/block-reader.ts";
import { damageTo } from "../blocks/frame.ts";
import { readAhead } from "../blocks/read-ahead.ts";
import { own } from "../codec/fields.ts";
import { joinChunks } from "../files/chunks.ts";
import { FileReader } from "../files/file-reader.ts";
import type { InputFile } from "../files/listing.ts";
import { mapParallel } from "../flow/parallel.ts";
import { folderColumns } from "../formats/folder-types.ts";
import { chunkOf, extentOf, joinExtents, readFooter } from "../formats/parquet/footer.ts";
import { writeParquet } from "../formats/parquet/writer.ts";
import type { Task } from "../lineage/task.ts";
import { type Database, identifier, literal } from "./database.ts";
import { bindable } from "./parameters.ts";
import type { StoredTable } from "./temp-table.ts";

type Write = (bytes: Uint8Array, at: number) => void;

const PARALLEL_FILES = 4;
/** Each copy lies in a `key=value` folder, by which a row can tell which file it is from. */
const FILE_NUMBER = "lambent_file";

/** Copies a table to the worker's disk and makes it a view. Of the user's files only the `needed` columns are fetched. */
export async function createView(
  { duck, connection, folder }: Database,
  { name, schema, files, folders, blocks }: StoredTable,
  position: number,
  needed: (column: string) => boolean,
  task: Task,
): Promise<void> {
  const view = `CREATE VIEW ${identifier(name)} AS SELECT`;
  const names = Object.keys(schema);
  if (names.length === 0) return void (await connection.run(`${view} NULL AS _ WHERE false`));
  const columns = names.filter(needed);
  const fillers = [
    ...files.map((file) => (write: Write) => copyColumns(file, columns, write, task)),
    ...blocks.map((block) => (write: Write) => copyBlock(block, write, task)),
  ];
  if (fillers.length === 0) fillers.push((write) => writeEmpty(schema, write, task));
  const copies = await mapParallel(fillers, PARALLEL_FILES, async (fill, index) => {
    const place = join(folder, String(position), `${FILE_NUMBER}=${index + 1}`);
    mkdirSync(place, { recursive: true });
    const file = openSync(join(place, "rows.parquet"), "w");
    let filled = false;
    const write: Write = (bytes, at) => {
      filled = true;
      for (let done = 0; done < bytes.length; ) done += writeSync(file, bytes, done, bytes.length - done, at + done);
    };
    await fill(write).finally(() => closeSync(file));
    return filled ? [literal(join(place, "rows.parquet"))] : [];
  });

  const selected: string[] = [];
  const byFile = files.map((file) => new Map(folderColumns(file, folders)));
  for (const column of columns) {
    const variable = `folder_${position}_${selected.length}`;
    const type = own(folders, column);
    if (type) {
      const list = bindable(
        duck,
        byFile.map((values) => values.get(column)),
        [type],
      );
      await connection.run(`SET VARIABLE ${variable} = $1`, [list.value], [list.type]);
    }
    selected.push(`${type ? `getvariable('${variable}')[${FILE_NUMBER}] AS ` : ""}${identifier(column)}`);
  }
  const source = `read_parquet([${copies.flat()}], union_by_name = true, hive_partitioning = true)`;
  await connection.run(`${view} ${selected.join(", ") || "NULL AS _"} FROM ${source}`);
}

/** Leaves holes where the other columns were, so that the footer stays true. The view never looks into them. */
async function copyColumns(file: InputFile, columns: string[], write: Write, task: Task): Promise<void> {
  const reader = await FileReader.open(file, task);
  const { groups, fields, start: footer } = await readFooter(reader);
  // What saving an empty dataset leaves. DuckDB would refuse it.
  if (fields.size === 0) return;
  const leaves = columns.flatMap((column) => fields.get(column)?.leaves ?? []);
  const extents = groups.flatMap((group) => leaves.map(({ index }) => extentOf(chunkOf(group, index))));
  write(Buffer.from("PAR1"), 0);
  await mapParallel(joinExtents([...extents, { start: footer, end: file.size }]), 2, async ({ start, end }) => {
    let at = start;
    for await (const bytes of reader.stream(start, end)) {
      write(bytes, at);
      at += bytes.length;
    }
  });
}

async function copyBlock(block: Block, write: Write, task: Task): Promise<void> {
  let [at, digest] = [0, 0];
  const pieces = readAhead([wholeOf(block)], {
    readSize: task.blocks.readSize,
    window: task.budget.transfer / PARALLEL_FILES,
    read: ({ key }, start, end) => readRange(task.blocks, key, start, end),
  });
  for await (const { bytes } of pieces) {
    write(bytes, at);
    [at, digest] = [at + bytes.length, crc32(bytes, digest)];
    task.discarded(bytes.length);
  }
  if (digest !== block.digest) throw damageTo(block.key)("fails its checksum");
}

async function writeEmpty(schema: StoredTable["schema"], write: Write, task: Task): Promise<void> {
  write(await joinChunks(writeParquet([], schema, "none", task)), 0);
}
