/* Node 20's zlib has no zstd. This file is loaded only by a task that meets some. */

import { Decompress } from "fzstd";
import { type Flow, pipe } from "../../base/streams/flow.ts";
import { evenChunks } from "../chunks.ts";

/** Four bytes can unpack to 128 KB, so this bounds what one step gives at 32 MB. */
const STEP_BYTES = 1024;
/** The most that the zstd command accepts unasked. */
const MAX_WINDOW_LOG = 27;

export function unzstd(chunks: Flow<Uint8Array>, damaged: (why: string) => Error): Flow<Uint8Array> {
  const unpacked: Uint8Array[] = [];
  const stream = new Decompress((bytes) => unpacked.push(bytes));
  let first = true;
  const push = (bytes: Uint8Array, last = false): Uint8Array[] => {
    const hasWindow = first && bytes[0] === 0x28 && (bytes[4] & 0x20) === 0;
    if (hasWindow && 10 + (bytes[5] >> 3) > MAX_WINDOW_LOG) throw damaged("it asks for a window of over 128 MB");
    first = false;
    try {
      stream.push(bytes, last);
    } catch (error) {
      throw damaged((error as Error).message);
    }
    return unpacked.splice(0);
  };
  return pipe(evenChunks(chunks, STEP_BYTES), push, () => push(new Uint8Array(0), true));
}

export async function zstdCompressor(): Promise<(bytes: Uint8Array) => Uint8Array> {
  const zstd = await (await import("@hpcc-js/wasm-zstd")).Zstd.load();
  return (bytes) => zstd.compress(bytes);
}
