import { crc32 } from "node:zlib";
import { asBuffer } from "../../../base/codec/bytes.ts";
import { describeBytes } from "../../../base/errors/describe.ts";
import { isLambentError, LambentError } from "../../../base/errors/lambent-error.ts";
import { ByteQueue, joinChunks, sliceChunks } from "../../chunks.ts";
import { type Codec, decompress } from "../../compression/codecs.ts";
import { unpackBlock } from "../../compression/snappy.ts";
import type { FileReader } from "../../file-reader.ts";
import { notOfFormat } from "../foreign.ts";
import { type Julian, julianIn } from "../parquet/calendar.ts";
import { BadFile } from "../schema-survey.ts";
import { StrictTap } from "./tap.ts";

/* A container is a header and then blocks of records. Each ends with the same 16 bytes, by which a file can be split. */

export interface Header {
  schema: unknown;
  codec: string;
  julian: Julian;
  marker: Buffer;
  /** Where the first block starts. */
  end: number;
}

export interface Block {
  count: number;
  bytes: Uint8Array;
}

const MAGIC = "Obj\x01";
const MARKER_BYTES = 16;
const [FIRST_READ, MAX_HEADER_BYTES] = [64 * 1024, 16 << 20];
/** Writers aim at blocks of 16 KB to 2 MB. */
const MAX_BLOCK_BYTES = 256 << 20;
const CODECS = new Map<string, Codec>([
  ["deflate", "deflate"],
  ["zstandard", "zstd"],
  ["bzip2", "bzip2"],
]);

export function unreadable(name: string, error: unknown): LambentError {
  if (isLambentError(error)) return error;
  const why = error instanceof Error ? error.message : error;
  return new BadFile(`${name} is cut short or damaged (Avro: ${String(why).slice(0, 200)}). Fetch or write it again.`);
}

export async function readHeader(reader: FileReader): Promise<Header> {
  for (let length = FIRST_READ; ; length *= 16) {
    const bytes = asBuffer(await reader.read(0, length));
    if (bytes.toString("latin1", 0, MAGIC.length) !== MAGIC) throw await notOfFormat(reader, "an Avro file", "avro");
    const tap = new StrictTap(bytes, MAGIC.length);
    try {
      const entries = new Map<string, string>();
      for (let count = tap.readLong(); count !== 0; count = tap.readLong()) {
        if (count < 0) tap.readLong();
        for (let left = Math.abs(count); left > 0; left--) entries.set(tap.readString(), tap.readBytes().toString());
      }
      const [marker, codec] = [tap.readFixed(MARKER_BYTES), entries.get("avro.codec") ?? "null"];
      if (codec !== "null" && codec !== "snappy" && !CODECS.has(codec)) {
        const problem = `${reader.name} is packed with ${codec.slice(0, 20)}, which is not read.`;
        throw new BadFile(`${problem} Write it with deflate, snappy, zstandard or bzip2.`);
      }
      return {
        schema: JSON.parse(entries.get("avro.schema") ?? ""),
        codec,
        julian: julianIn(entries),
        marker,
        end: tap.pos,
      };
    } catch (error) {
      if (isLambentError(error) || length >= Math.min(reader.file.size, MAX_HEADER_BYTES))
        throw unreadable(reader.name, error);
    }
  }
}

/** The blocks that start from byte `start` up to `end`, unpacked. */
export async function* blocksOf(reader: FileReader, header: Header, start: number, end: number): AsyncIterable<Block> {
  const { name, file } = reader;
  let at = Math.max(start, header.end) - MARKER_BYTES;
  if (at + MARKER_BYTES >= end) return;
  async function* stored(from: number): AsyncIterable<Uint8Array> {
    yield* reader.stream(from, end);
    // The last block runs on past the range, but seldom far.
    yield* reader.stream(end, file.size, true);
  }
  const queue = new ByteQueue(stored(at));
  const take = async (count: number): Promise<Buffer> => {
    const bytes = await queue.take(count);
    if (bytes.length < count) throw unreadable(name, "the last block is not whole");
    at += count;
    return bytes;
  };
  try {
    for (let found = -1; found < 0; ) {
      const ahead = await queue.ahead(FIRST_READ);
      found = ahead.indexOf(header.marker);
      if (found < 0 && (at >= end || ahead.length < FIRST_READ)) return;
      await take(found < 0 ? ahead.length - MARKER_BYTES : found + MARKER_BYTES);
    }
    while (at < end) {
      const tap = new StrictTap(await queue.ahead(20), 0);
      const [count, size] = [tap.readLong(), tap.readLong()];
      if (count < 0 || size < 0 || size > MAX_BLOCK_BYTES) throw unreadable(name, "a block has an impossible size");
      await take(tap.pos);
      const packed = await take(size);
      if (!(await take(MARKER_BYTES)).equals(header.marker))
        throw unreadable(name, "a block does not end where it says");
      yield { count, bytes: await unpacked(packed, header.codec, name) };
    }
  } catch (error) {
    throw error instanceof RangeError ? unreadable(name, error) : error;
  } finally {
    await queue.close();
  }
}

async function unpacked(packed: Buffer, codec: string, name: string): Promise<Uint8Array> {
  if (codec === "null") return packed;
  if (codec === "snappy") {
    try {
      const bytes = unpackBlock(packed.subarray(0, -4));
      if (crc32(bytes) !== packed.readUInt32BE(packed.length - 4)) throw new Error("a block fails its checksum");
      return bytes;
    } catch (error) {
      throw unreadable(name, error);
    }
  }
  const bytes = await joinChunks(
    sliceChunks(decompress([packed], CODECS.get(codec) as Codec, name), 0, MAX_BLOCK_BYTES + 1),
  );
  if (bytes.length <= MAX_BLOCK_BYTES) return bytes;
  throw new LambentError(
    "limit",
    `${name} has a block of more than ${describeBytes(MAX_BLOCK_BYTES)}. Write it with smaller ones.`,
  );
}
