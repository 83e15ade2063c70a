import { snappyUncompress } from "hyparquet";
import { readVarInt } from "hyparquet/src/thrift.js";
import type { Flow } from "../../base/streams/flow.ts";
import { ByteQueue } from "../chunks.ts";

/* Snappy packs single blocks. Google, snappy-java and Hadoop each have a way to make a file of them. */

const MAX_BLOCK_BYTES = 64 << 20;
const [PACKED_CHUNK, PLAIN_CHUNK, FIRST_SKIPPABLE, STREAM_START] = [0, 1, 0x80, 0xff];
const JAVA_START = 0x82534e41;
const CASTAGNOLI = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  return crc;
});

export function unpackBlock(packed: Uint8Array): Uint8Array {
  const size = readVarInt({ view: new DataView(packed.buffer, packed.byteOffset, packed.length), offset: 0 });
  if (size < 0 || size > MAX_BLOCK_BYTES) throw new Error("a block is over 64 MB");
  const block = new Uint8Array(size);
  snappyUncompress(packed, block);
  return block;
}

export async function* unsnappy(chunks: Flow<Uint8Array>, damaged: (why: string) => Error): AsyncIterable<Uint8Array> {
  const queue = new ByteQueue(chunks);
  const take = async (count: number): Promise<Buffer> => {
    const bytes = count <= MAX_BLOCK_BYTES && (await queue.take(count));
    if (!bytes || bytes.length < count) throw damaged("it ends in the middle of a block");
    return bytes;
  };
  const unpacked = (packed: Uint8Array): Uint8Array => {
    try {
      return unpackBlock(packed);
    } catch (error) {
      throw damaged((error as Error).message);
    }
  };
  try {
    const [first] = await queue.ahead(1);
    while ((await queue.ahead(1)).length > 0) {
      const word = await take(4);
      if (first === STREAM_START) {
        const [kind, body] = [word[0], await take(word.readUIntLE(1, 3))];
        if (kind >= FIRST_SKIPPABLE) continue;
        if (kind > PLAIN_CHUNK || body.length < 4) throw damaged("a chunk is of an unknown kind");
        const block = kind === PACKED_CHUNK ? unpacked(body.subarray(4)) : body.subarray(4);
        if (maskedChecksum(block) !== body.readUInt32LE()) throw damaged("a block fails its checksum");
        yield block;
      } else if (first === JAVA_START >>> 24) {
        if (word.readUInt32BE() === JAVA_START) await take(12);
        else yield unpacked(await take(word.readUInt32BE()));
      } else {
        // Hadoop gives a block's unpacked size, and then its pieces.
        for (let left = word.readUInt32BE(); left > 0; ) {
          const piece = unpacked(await take((await take(4)).readUInt32BE()));
          left -= piece.length;
          yield piece;
        }
      }
    }
  } finally {
    await queue.close();
  }
}

function maskedChecksum(bytes: Uint8Array): number {
  let crc = -1;
  for (let i = 0; i < bytes.length; i++) crc = CASTAGNOLI[(crc ^ bytes[i]) & 0xff] ^ (crc >>> 8);
  return (((~crc >>> 15) | (~crc << 17)) + 0xa282ead8) >>> 0;
}
