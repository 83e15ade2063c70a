import bitIterator from "unbzip2-stream/lib/bit_iterator.js";
import bzip2 from "unbzip2-stream/lib/bzip2.js";
import type { Flow } from "../../base/streams/flow.ts";
import { ByteQueue } from "../chunks.ts";

/* The library's stream unpacks all that it is given at once. Its decoder is called here for one block at a time. */

/** More than any block takes. The decoder cannot wait for input, so it is given this much before each. */
const BLOCK_BYTES = 2 << 20;
const OUTPUT_BYTES = 256 * 1024;

/** Unpacks every stream of a file, as pbzip2 writes several. */
export async function* bunzip2(chunks: Flow<Uint8Array>, damaged: (why: string) => Error): AsyncIterable<Uint8Array> {
  const queue = new ByteQueue(chunks);
  let block: Int32Array | undefined;
  let checksum: number | null = null;
  /** Blocks do not end with bytes. */
  let usedBits = 0;
  try {
    for (let input = await queue.ahead(BLOCK_BYTES); input.length > 0; input = await queue.ahead(BLOCK_BYTES)) {
      const inputs = [input];
      const read = bitIterator(() => {
        if (inputs.length === 0) throw new Error("it ends in the middle of a block");
        return inputs.pop() as Uint8Array;
      });
      read(usedBits);
      const bits = (count: number | null): number => {
        const width = count ?? -usedBits & 7;
        usedBits += width;
        return read(width);
      };
      const output = [Buffer.allocUnsafe(OUTPUT_BYTES)];
      let [last, filled] = [output[0], 0];
      const put = (byte: number): void => {
        if (filled === OUTPUT_BYTES) {
          [last, filled] = [Buffer.allocUnsafe(OUTPUT_BYTES), 0];
          output.push(last);
        }
        last[filled++] = byte;
      };
      try {
        if (checksum === null || !block) block = new Int32Array(100_000 * bzip2.header(bits));
        checksum = bzip2.decompress(bits, put, block, block.length, checksum ?? 0);
      } catch (error) {
        throw damaged((error as Error).message);
      }
      await queue.take(usedBits >> 3);
      usedBits &= 7;
      yield* [...output.slice(0, -1), last.subarray(0, filled)];
    }
    if (checksum !== null) throw damaged("it ends before its last block");
  } finally {
    await queue.close();
  }
}
