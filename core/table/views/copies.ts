import { closeSync, ftruncateSync, mkdirSync, openSync, readSync, statSync, writeSync } from "node:fs";
import { dirname } from "node:path";
import { crc32 } from "node:zlib";
import type { Flow } from "../../base/streams/flow.ts";
import { mapParallel } from "../../base/streams/parallel.ts";
import { type Block, readRange, wholeOf } from "../../engine/blocks/block-reader.ts";
import { damageTo } from "../../engine/blocks/frame.ts";
import { type Range, readAhead } from "../../engine/blocks/read-ahead.ts";
import type { Task } from "../../engine/lineage/task.ts";
import type { FileReader, RangeReader } from "../../files/file-reader.ts";
import { chunkOf, extentOf, type Footer, readFooter } from "../../files/formats/parquet/footer.ts";
import { fewerExtents } from "./requests.ts";

export const PARALLEL_FILES = 4;
const PARALLEL_EXTENTS = 4;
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

/** The bytes of a file that DuckDB has written. */
export function* bytesIn(path: string): Iterable<Uint8Array> {
  for (let at = 0, { size } = statSync(path); at < size; at += PIECE_BYTES) {
    const [piece, file] = [Buffer.allocUnsafeSlow(Math.min(PIECE_BYTES, size - at)), openSync(path, "r")];
    try {
      readSync(file, piece, 0, piece.length, at);
    } finally {
      closeSync(file);
    }
    yield piece;
  }
}

/** By file and version, the latest last. */
const footers = new Map<string, Footer>();
/** Of a worker's memory. Parsed, a footer takes thirty times its size. */
const FOOTERS_SHARE = 1 / 512;

/** A worker keeps the footers that it last read, as the next task is likely to want them too. */
export async function footerOf(reader: RangeReader, { settings }: Task): Promise<Footer> {
  const { bucket, key, etag, size, member } = reader.file;
  const name = JSON.stringify([bucket, key, etag, size, member?.index]);
  const footer = footers.get(name) ?? (await readFooter(reader, JSON_AS_BYTES));
  footers.delete(name);
  if (etag !== "") footers.set(name, footer);
  let room = settings.memoryMb * 2 ** 20 * FOOTERS_SHARE;
  for (const [each, { bytes }] of [...footers].reverse()) {
    room -= bytes.length + 4096;
    if (room < 0) footers.delete(each);
  }
  return footer;
}

/** Leaves holes where the other columns and row groups were, so that the offsets in the footer stay true. */
export async function copyColumns(
  reader: FileReader,
  footer: Footer,
  columns: string[],
  path: string,
  requests: number,
): Promise<Copy> {
  const leaves = columns.flatMap((column) => footer.fields.get(column)?.leaves ?? []);
  const extents = footer.groups.flatMap((group) => leaves.map(({ index }) => extentOf(chunkOf(group, index))));
  const copy = new Copy(path, reader.name);
  copy.write(Buffer.from("PAR1"), 0);
  copy.write(footer.bytes, footer.start);
  await mapParallel(fewerExtents(extents, requests), PARALLEL_EXTENTS, ({ start, end }) =>
    copy.fill(reader.stream(start, end), start),
  );
  return copy;
}

export async function copyBlock(block: Block, table: string, path: string, task: Task): Promise<Copy> {
  const [copy] = await copyRanges(
    [{ ...wholeOf(block), digest: block.digest, path }],
    task,
    PARALLEL_FILES,
    `The table ${table}`,
  );
  return copy;
}

/**
 * Fetches ranges that follow each other in one block, and checks each against its CRC-32. `calls` is how many calls
 * are under way at once.
 */
export async function copyRanges(
  ranges: (Range & { digest: number; path: string })[],
  task: Task,
  calls: number,
  name = "",
): Promise<Copy[]> {
  const [{ key, start, bytes: held }] = ranges;
  const copies = ranges.map(({ path }) => new Copy(path, name));
  const digests = ranges.map(() => 0);
  const chunks = held
    ? ranges.map(({ bytes }) => ({ bytes: bytes as Uint8Array }))
    : readAhead([{ key, start, end: ranges[ranges.length - 1].end }], {
        readSize: task.blocks.readSize,
        window: Math.max(task.budget.transfer / calls, 2 << 20),
        read: (_, from, to) => readRange(task.blocks, key, from, to),
      });
  let [at, current] = [start, 0];
  for await (const { bytes } of chunks) {
    for (let rest = bytes; rest.length > 0; ) {
      const part = rest.subarray(0, ranges[current].end - at);
      copies[current].write(part, at - ranges[current].start);
      digests[current] = crc32(part, digests[current]);
      [at, rest] = [at + part.length, rest.subarray(part.length)];
      if (at === ranges[current].end) current++;
    }
    task.discarded(bytes.length);
  }
  if (ranges.some(({ digest }, i) => digest !== digests[i])) throw damageTo(key)("fails its checksum");
  return copies;
}
