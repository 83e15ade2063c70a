import { isUtf8 } from "node:buffer";
import { crc32, inflateRawSync } from "node:zlib";
import {
  type Entry,
  fromRandomAccessReaderPromise,
  getFileNameLowLevel,
  RandomAccessReader,
  type ZipFile,
} from "yauzl";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { type Codec, decompress } from "../compression/codecs.ts";
import type { FileReader } from "../file-reader.ts";
import { damagedArchive, type Member } from "./members.ts";

const STORED = 0;
const CODECS: Record<number, Codec> = { 8: "deflate", 12: "bzip2", 93: "zstd" };
const OTHER_METHODS: Record<number, string> = { 9: "Deflate64", 14: "LZMA", 95: "xz", 98: "PPMd" };
const BLOCK_BYTES = 1 << 20;
const [KIND_BITS, SYMBOLIC_LINK] = [0o170000, 0o120000];

/** yauzl reads a few bytes at a time, and on S3 each read would be a request. */
class Blocks extends RandomAccessReader {
  private readonly held = new Map<number, Promise<Uint8Array>>();

  constructor(private readonly archive: FileReader) {
    super();
  }

  async bytes(start: number, end: number): Promise<Uint8Array> {
    const from = start - (start % BLOCK_BYTES);
    if (end > from + BLOCK_BYTES) return this.archive.read(start, end);
    const block = this.held.get(from) ?? this.archive.read(from, from + BLOCK_BYTES);
    // One is of the directory, and one of the files that it lists.
    this.held.delete(from);
    if (this.held.set(from, block).size > 2) this.held.delete([...this.held.keys()][0]);
    return (await block).subarray(start - from, end - from);
  }

  override read(into: Buffer, at: number, length: number, start: number, done: (error: Error | null) => void): void {
    this.bytes(start, start + length).then((bytes) => {
      into.set(bytes, at);
      done(bytes.length === length ? null : new Error("it ends too soon"));
    }, done);
  }
}

export async function* zipMembers(archive: FileReader): AsyncIterable<Member> {
  const blocks = new Blocks(archive);
  try {
    // Names are only shown and matched, never made into files, so any will do.
    const options = { decodeStrings: false, autoClose: false };
    const zip = await fromRandomAccessReaderPromise(blocks, archive.file.size, options);
    for await (const entry of zip.eachEntry()) {
      const { fileNameRaw: raw, generalPurposeBitFlag: flags, extraFields } = entry;
      // macOS writes UTF-8, and does not say so.
      const name = getFileNameLowLevel(isUtf8(raw) ? flags | 0x800 : flags, raw, extraFields, false);
      if (name.endsWith("/") || ((entry.externalFileAttributes >>> 16) & KIND_BITS) === SYMBOLIC_LINK) continue;
      const body = async (): Promise<AsyncIterable<Uint8Array>> =>
        bodyOf(zip, entry, `${archive.name}/${name}`, archive, blocks);
      yield { name, size: entry.uncompressedSize, body };
    }
  } catch (error) {
    throw damagedArchive(archive.name, error);
  }
}

async function* bodyOf(
  zip: ZipFile,
  entry: Entry,
  name: string,
  archive: FileReader,
  blocks: Blocks,
): AsyncIterable<Uint8Array> {
  const { compressionMethod: method, compressedSize, uncompressedSize } = entry;
  if (entry.isEncrypted()) throw new LambentError("input", `${name} is encrypted. Pack it again with no password.`);
  if (method !== STORED && !CODECS[method]) {
    const problem = `${name} is packed with ${OTHER_METHODS[method] ?? `zip's method ${method}`}, which is not read.`;
    throw new LambentError("input", `${problem} Unpack it, or pack it again with Deflate.`);
  }
  const damaged = (why: string): Error => damagedArchive(name, new Error(why));
  const { fileDataStart: start } = await zip.readLocalFileHeaderPromise(entry, { minimal: true }).catch((error) => {
    throw damagedArchive(name, error);
  });
  const end = start + compressedSize;
  const packed = compressedSize <= BLOCK_BYTES ? [await blocks.bytes(start, end)] : archive.stream(start, end);
  // Setting up a stream takes longer than unpacking a small file.
  const inflated = (bytes: Uint8Array): Uint8Array => {
    try {
      return inflateRawSync(bytes, { maxOutputLength: uncompressedSize + 1 });
    } catch (error) {
      throw damagedArchive(name, error);
    }
  };
  const isSmall = Array.isArray(packed) && CODECS[method] === "deflate" && uncompressedSize <= BLOCK_BYTES;
  const chunks = isSmall ? packed.map(inflated) : method === STORED ? packed : decompress(packed, CODECS[method], name);
  let [size, checksum] = [0, 0];
  for await (const chunk of chunks) {
    [size, checksum] = [size + chunk.length, crc32(chunk, checksum)];
    if (size > uncompressedSize) throw damaged("it is larger than the archive says");
    yield chunk;
  }
  if (size < uncompressedSize || checksum !== entry.crc32) throw damaged("it fails its checksum");
}
