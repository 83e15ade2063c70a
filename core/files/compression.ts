import { pipeline, Readable } from "node:stream";
import { createGunzip, gzipSync } from "node:zlib";
import { asBuffer } from "../codec/bytes.ts";
import { LambentError } from "../errors/lambent-error.ts";
import { type Flow, pipe } from "../flow/flow.ts";
import { evenChunks } from "./chunks.ts";
import type { InputFile } from "./listing.ts";

export type Compression = "gzip" | "zstd";

export const EXTENSIONS: Record<Compression, string> = { gzip: ".gz", zstd: ".zst" };
export const PACKED_NAME = /\.(gz|gzip|zst|zstd)$/i;
/** Output is packed this much at a time, each piece as a gzip member or a zstd frame of its own. */
const PIECE_BYTES = 1 << 20;

/** Only a hint, for cutting files into partitions. It is a file's first bytes that decide how it is read. */
export function looksPlain({ key }: InputFile): boolean {
  return !PACKED_NAME.test(key);
}

export function compressionOf(head: Uint8Array): Compression | undefined {
  const magic = asBuffer(head).toString("hex", 0, 4);
  if (magic.startsWith("1f8b")) return "gzip";
  // The second is a skippable frame, with which pzstd starts.
  return /^(28b52ffd|5.2a4d18)/.test(magic) ? "zstd" : undefined;
}

/** Unpacks every member or frame. Where the chunks are cut may depend on timing. */
export async function* decompress(
  chunks: Flow<Uint8Array>,
  kind: Compression,
  name: string,
): AsyncIterable<Uint8Array> {
  const damaged = (why: string): LambentError =>
    new LambentError("input", `${name} is cut short or damaged (${kind}: ${why}). Fetch or pack it again.`);
  if (kind === "zstd") return yield* (await import("./zstd.ts")).unzstd(chunks, damaged);
  try {
    yield* pipeline(Readable.from(chunks, { objectMode: false }), createGunzip({ chunkSize: 256 * 1024 }), () => {});
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw code?.startsWith("Z_") ? damaged(message) : error;
  }
}

export async function compressor(kind: Compression): Promise<(bytes: Uint8Array) => Uint8Array> {
  return kind === "gzip" ? (bytes) => gzipSync(bytes) : (await import("./zstd.ts")).zstdCompressor();
}

export async function compress(chunks: Flow<Uint8Array>, kind: Compression): Promise<Flow<Uint8Array>> {
  const pack = await compressor(kind);
  let empty = true;
  const add = (piece: Uint8Array): Uint8Array[] => {
    empty = false;
    return [pack(piece)];
  };
  return pipe(evenChunks(chunks, PIECE_BYTES), add, () => (empty ? add(new Uint8Array(0)) : []));
}
