import { pipeline, Readable } from "node:stream";
import { createGunzip, createInflate, createInflateRaw, gzipSync } from "node:zlib";
import { asBuffer } from "../../base/codec/bytes.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { type Flow, pipe } from "../../base/streams/flow.ts";
import { evenChunks, peek } from "../chunks.ts";
import type { InputFile } from "../listing.ts";

/** What can be written. */
export type Compression = "gzip" | "zstd";
/** What can be read. */
export type Codec = Compression | "bzip2" | "deflate" | "zlib" | "snappy" | "Hadoop's snappy";

export const EXTENSIONS: Record<Compression, string> = { gzip: ".gz", zstd: ".zst" };
export const PACKED_NAME = /\.(gz|gzip|zst|zstd|bz2|snappy|deflate)$/i;
/** Output is packed this much at a time, each piece as a gzip member or a zstd frame of its own. */
const PIECE_BYTES = 1 << 20;
/** Firehose packs again what CloudWatch Logs has packed already. */
const MAX_LAYERS = 2;
const MAGIC_BYTES = 10;
const MAGICS: [RegExp, Codec][] = [
  [/^1f8b/, "gzip"],
  // The second is a skippable frame, with which pzstd starts.
  [/^(28b52ffd|5.2a4d18)/, "zstd"],
  [/^425a683[1-9](314159265359|177245385090)/, "bzip2"],
  [/^(ff060000734e61507059|82534e4150505900)/, "snappy"],
];

/** Only a hint, for cutting files into partitions. It is a file's first bytes that decide how it is read. */
export function looksPlain({ key }: InputFile): boolean {
  return !PACKED_NAME.test(key);
}

/** Hadoop's snappy and deflate have no sure mark. They are known by their file's `name` and its first byte. */
export function codecOf(head: Uint8Array, name = ""): Codec | undefined {
  const magic = asBuffer(head).toString("hex", 0, MAGIC_BYTES);
  const marked = MAGICS.find(([pattern]) => pattern.test(magic))?.[1];
  if (/\.deflate$/i.test(name) && head[0] === 0x78) return "zlib";
  return marked ?? (/\.snappy$/i.test(name) && head[0] === 0 ? "Hadoop's snappy" : undefined);
}

/** Unpacks a file, and again if what it holds is packed too. Where the chunks are cut may depend on timing. */
export async function* unpack(chunks: Flow<Uint8Array>, name: string): AsyncIterable<Uint8Array> {
  let flow = chunks;
  for (let layer = 0; layer < MAX_LAYERS; layer++) {
    const [head, whole] = await peek(flow, MAGIC_BYTES);
    const codec = codecOf(head, layer === 0 ? name : "");
    if (!codec) return yield* whole;
    flow = decompress(whole, codec, name);
  }
  yield* flow;
}

/** Unpacks every member or frame. */
export async function* decompress(chunks: Flow<Uint8Array>, codec: Codec, name: string): AsyncIterable<Uint8Array> {
  const damaged = (why: string): LambentError =>
    new LambentError("input", `${name} is cut short or damaged (${codec}: ${why}). Fetch or pack it again.`);
  if (codec === "zstd") return yield* (await import("./zstd.ts")).unzstd(chunks, damaged);
  if (codec === "bzip2") return yield* (await import("./bzip2.ts")).bunzip2(chunks, damaged);
  if (codec.endsWith("snappy")) return yield* (await import("./snappy.ts")).unsnappy(chunks, damaged);
  const stream = (codec === "gzip" ? createGunzip : codec === "zlib" ? createInflate : createInflateRaw)({
    chunkSize: 256 * 1024,
  });
  try {
    yield* pipeline(Readable.from(chunks, { objectMode: false }), stream, () => {});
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
