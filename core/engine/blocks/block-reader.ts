import { crc32 } from "node:zlib";
import type { Store } from "../../base/ports/store.ts";
import { type Batches, type Flow, pipe } from "../../base/streams/flow.ts";
import { Spool } from "../../base/workspace/spool.ts";
import type { Workspace } from "../../base/workspace/workspace.ts";
import { damageTo, damageToSpill, type Frame, FrameSplitter } from "./frame.ts";
import { type Range, readAhead } from "./read-ahead.ts";
import { decodeRows } from "./row-frames.ts";

/** An object that one task attempt wrote. */
export interface Block {
  key: string;
  size: number;
  /** CRC-32 of the whole, to tell whether a rebuilt block is the same. */
  digest: number;
  /** If it is here it is not in the store: it travels in replies, the journal and task messages. */
  bytes?: Uint8Array;
}

export type BlockSource = Pick<Store, "read" | "readSize">;

export function wholeOf({ key, size }: Block): Range {
  return { key, start: 0, end: size };
}

export async function readRange(store: BlockSource, key: string, start: number, end: number): Promise<Uint8Array> {
  const bytes = await store.read(key, start, end);
  if (bytes?.length !== end - start) throw damageTo(key)(bytes ? "is cut short" : "is missing");
  return bytes;
}

/** Hands back all the bytes of a block, if they are as they were written. */
export function verified(block: Block, bytes: Uint8Array): Uint8Array {
  if (crc32(bytes) !== block.digest) throw damageTo(block.key)("fails its checksum");
  return bytes;
}

/** Reads a whole block, a piece at a time, to see whether it is stored as it was written. */
export async function isIntact(store: BlockSource, { key, size, digest }: Block): Promise<boolean> {
  let found = 0;
  for (let start = 0; start < size; start += store.readSize) {
    found = crc32((await store.read(key, start, Math.min(start + store.readSize, size))) ?? "", found);
  }
  return found === digest;
}

/** The checked frames in some ranges of blocks, in the order given. */
export function readFrames(store: BlockSource, ranges: readonly Range[], space: Workspace): Flow<Frame> {
  const splitter = new FrameSplitter();
  const pieces = readAhead(ranges, {
    readSize: store.readSize,
    window: space.budget.transfer,
    read: async ({ key, bytes, start: first }, start, end) =>
      bytes?.subarray(start - first, end - first) ?? readRange(store, key, start, end),
  });
  return pipe(pieces, function* ({ range, bytes, last }) {
    for (const frame of splitter.push(bytes, damageTo(range.key))) {
      space.counted?.(frame.rows);
      yield frame;
    }
    if (last) splitter.end(damageTo(range.key));
    space.discarded(bytes.length);
  });
}

/** Fetches all the chunks now, spilling if need be, so that they can be read without waiting, and more than once. */
export async function spool(chunks: Flow<Uint8Array>, space: Workspace): Promise<Spool> {
  const held = new Spool(space.scratch, space.spoolRoom);
  for await (const chunk of chunks) held.add(chunk);
  return held;
}

/** `readFrames` for a reader that may need the flow to be `sync`. */
export async function openFrames(
  store: BlockSource,
  ranges: readonly Range[],
  space: Workspace,
  sync: boolean | undefined,
): Promise<Flow<Frame>> {
  const frames = readFrames(store, ranges, space);
  if (!sync) return frames;
  const splitter = new FrameSplitter();
  const chunks = pipe(frames, (frame) => [frame.bytes]);
  return pipe(await spool(chunks, space), (chunk) => splitter.push(chunk, damageToSpill));
}

/** The rows in ranges that `encodeRows` wrote. */
export async function openRows<T>(
  store: BlockSource,
  ranges: readonly Range[],
  space: Workspace,
  sync: boolean | undefined,
): Promise<Batches<T>> {
  return pipe(await openFrames(store, ranges, space, sync), (frame) => [decodeRows<T>(frame, space.codec)]);
}
