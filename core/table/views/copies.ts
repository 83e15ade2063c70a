import { closeSync, ftruncateSync, mkdirSync, openSync, readSync, statSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import { crc32 } from "node:zlib";
import type { Flow } from "../../base/streams/flow.ts";
import { mapParallel } from "../../base/streams/parallel.ts";
import { type Block, readRange, wholeOf } from "../../engine/blocks/block-reader.ts";
import { damageTo } from "../../engine/blocks/frame.ts";
import { readAhead } from "../../engine/blocks/read-ahead.ts";
import type { Task } from "../../engine/lineage/task.ts";
import type { RangeReader } from "../../files/file-reader.ts";
import { FileReader } from "../../files/file-reader.ts";
import { chunkOf, extentOf, type Footer, joinExtents, readFooter } from "../../files/formats/parquet/footer.ts";
import type { InputFile } from "../../files/listing.ts";

export const PARALLEL_FILES = 4;
const JSON_AS_BYTES = { verbatim: (kind: string) => kind === "json" };
const PIECE_BYTES = 1 << 20;

/** A Parquet file on the worker's disk, where DuckDB can read it. */
export class Copy {
  /** `name` is that of the original, for messages. */
  constructor(
    readonly path: string,
    readonly name: string,
  ) {
    mkdirSync(dirname(path), { recursive: true });
    closeSync(openSync(path, "w"));
  }

  write(bytes: Uint8Array, at: number): void {
    this.opened((file) => {
      for (let done = 0; done < bytes.length; ) done += writeSync(file, bytes, done, bytes.length - done, at + done);
    });
  }

  async fill(chunks: Flow<Uint8Array>, from = 0): Promise<void> {
    let at = from;
    for await (const bytes of chunks) {
      this.write(bytes, at);
      at += bytes.length;
    }
  }

  /** Puts `bytes` in place of all from `at` on. */
  replaceEnd(bytes: Uint8Array, at: number): void {
    this.opened((file) => ftruncateSync(file, at));
    this.write(bytes, at);
  }

  *pieces({ start, end }: { start: number; end: number }): Iterable<Uint8Array> {
    for (let at = start; at < end; at += PIECE_BYTES) {
      const piece = Buffer.allocUnsafeSlow(Math.min(PIECE_BYTES, end - at));
      yield piece.subarray(
        0,
        this.opened((file) => readSync(file, piece, 0, piece.length, at)),
      );
    }
  }

  /** Its values are those to copy: JSON stays bytes. */
  footer(): Promise<Footer> {
    const { size } = statSync(this.path);
    const read: RangeReader["read"] = async (start, end) =>
      Buffer.concat([...this.pieces({ start, end: Math.min(end, size) })]);
    return readFooter({ name: this.name, file: { key: this.path, size, etag: "" }, read }, JSON_AS_BYTES);
  }

  /** A table may have more files than a process may hold open. */
  private opened<T>(use: (file: number) => T): T {
    const file = openSync(this.path, "r+");
    try {
      return use(file);
    } finally {
      closeSync(file);
    }
  }
}

/** Leaves holes where the other columns were, so that the offsets in the footer stay true. */
export async function copyColumns(
  file: InputFile,
  columns: string[],
  path: string,
  task: Task,
): Promise<[Copy, Footer]> {
  const reader = await FileReader.open(file, task);
  const footer = await readFooter(reader, JSON_AS_BYTES);
  const leaves = columns.flatMap((column) => footer.fields.get(column)?.leaves ?? []);
  const extents = footer.groups.flatMap((group) => leaves.map(({ index }) => extentOf(chunkOf(group, index))));
  const copy = new Copy(path, reader.name);
  copy.write(Buffer.from("PAR1"), 0);
  copy.write(footer.bytes, footer.start);
  await mapParallel(joinExtents(extents), 2, ({ start, end }) => copy.fill(reader.stream(start, end), start));
  return [copy, footer];
}

export async function copyBlock(block: Block, table: string, path: string, task: Task): Promise<[Copy, Footer]> {
  const copy = new Copy(path, `The table ${table}`);
  let [at, digest] = [0, 0];
  const pieces = readAhead([wholeOf(block)], {
    readSize: task.blocks.readSize,
    window: task.budget.transfer / PARALLEL_FILES,
    read: ({ key }, start, end) => readRange(task.blocks, key, start, end),
  });
  for await (const { bytes } of pieces) {
    copy.write(bytes, at);
    [at, digest] = [at + bytes.length, crc32(bytes, digest)];
    task.discarded(bytes.length);
  }
  if (digest !== block.digest) throw damageTo(block.key)("fails its checksum");
  return [copy, await copy.footer()];
}
