import { asBuffer } from "../../../base/codec/bytes.ts";
import { own } from "../../../base/codec/fields.ts";
import { toJson } from "../../../base/codec/json.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import type { Place } from "../../../base/errors/place.ts";
import type { Schema } from "../../../base/schema/types.ts";
import { BatchSizer } from "../../../base/streams/batching.ts";
import { type Batches, type Flow, pipe } from "../../../base/streams/flow.ts";
import { spool } from "../../../engine/blocks/block-reader.ts";
import type { Task } from "../../../engine/lineage/task.ts";
import type { FileReader } from "../../file-reader.ts";
import { expectColumns } from "../column-names.ts";
import type { FileColumns } from "../parquet/shapes.ts";
import type { Reading } from "../records.ts";
import { rowBuilder } from "../row-builder.ts";
import { coerced } from "../schema/coercion.ts";
import { type Block, blocksOf, type Header, readHeader, unreadable } from "./container.ts";
import type { AvroOptions } from "./options.ts";
import { StrictTap } from "./tap.ts";
import { type Reader, recordReader } from "./values.ts";

/** Records of nothing but nulls take no bytes, however many a block says it has. */
const MAX_EMPTY_RECORDS = 1 << 24;

async function open(reader: FileReader, options: AvroOptions): Promise<[Header, Reader]> {
  const header = await readHeader(reader);
  try {
    return [header, recordReader(header.schema, { ...options, julian: header.julian })];
  } catch (error) {
    throw unreadable(reader.name, error);
  }
}

export async function avroColumns(reader: FileReader): Promise<FileColumns> {
  const [, { type, shape }] = await open(reader, {});
  return { schema: type as Schema, shapes: shape.parts ?? new Map(), metadata: [] };
}

/** The records of the blocks that start in the range. `plan` has the wanted columns of all the files. */
export async function readAvro(
  { reader, range, task, hints, plan, screen }: Reading<Schema>,
  options: AvroOptions,
): Promise<Batches<unknown>> {
  const [header, record] = await open(reader, options);
  const [stored, fromFolders] = [record.type as Schema, screen.folders.map(([name]) => name)];
  expectColumns(options.columns, [...Object.keys({ ...stored, ...plan }), ...fromFolders], reader.name);
  const names = (options.columns ?? Object.keys(plan)).filter(
    (name) => own(stored, name) || !fromFolders.includes(name),
  );
  const fieldOf = (name: string) => (row: unknown) => own(row as Record<string, unknown>, name) ?? null;
  const fit = rowBuilder(names.map((name) => [name, coerced(fieldOf(name), own(stored, name) ?? "null", plan[name])]));
  const asStored = toJson(stored) === toJson(Object.fromEntries(names.map((name) => [name, plan[name]])));
  const after = range.start > 0 ? ` of the blocks after byte ${range.start}` : "";
  const place: Place = (row, problem) => new LambentError("input", `${reader.name}, record ${row}${after}${problem}`);
  const sizer = new BatchSizer();

  function* rowsOf({ count, bytes }: Block): Iterable<unknown[]> {
    const tap = new StrictTap(asBuffer(bytes), 0);
    if (count > Math.max(bytes.length, MAX_EMPTY_RECORDS))
      throw unreadable(reader.name, "a block has too many records");
    for (let left = count; left > 0; ) {
      const read: unknown[] = [];
      try {
        for (let more = Math.min(left, sizer.limit); more > 0; more--) read.push(record.read(tap));
        tap.check();
      } catch (error) {
        throw unreadable(reader.name, error);
      }
      left -= read.length;
      sizer.after(read);
      yield screen.admitAll(asStored ? read : read.map(fit), place);
    }
    if (tap.pos !== bytes.length) throw unreadable(reader.name, "a block is longer than its records");
    task.discarded(bytes.length);
  }
  const blocks = blocksOf(reader, header, range.start, range.end);
  return pipe(hints.sync ? await held(blocks, task) : blocks, rowsOf);
}

/** Fetches and unpacks all the blocks now, so that they can be read without waiting. */
async function held(blocks: Flow<Block>, task: Task): Promise<Iterable<Block>> {
  const counts: number[] = [];
  const chunks = await spool(
    pipe(blocks, ({ count, bytes }) => {
      counts.push(count);
      return [bytes];
    }),
    task,
  );
  return pipe(counts.entries(), ([i, count]) => [{ count, bytes: chunks.chunk(i) }]) as Iterable<Block>;
}
