import { type Flow, pipe } from "../flow/flow.ts";

/** The same bytes in chunks of `size`, but for the last, however they arrived. */
export function evenChunks(chunks: Flow<Uint8Array>, size: number): Flow<Uint8Array> {
  let held: Uint8Array[] = [];
  let heldBytes = 0;
  const take = (): Uint8Array => {
    const chunk = held.length === 1 ? held[0] : Buffer.concat(held);
    [held, heldBytes] = [[], 0];
    return chunk;
  };
  function* add(chunk: Uint8Array): Iterable<Uint8Array> {
    for (let at = 0; at < chunk.length; ) {
      const part = chunk.subarray(at, at + size - heldBytes);
      held.push(part);
      heldBytes += part.length;
      at += part.length;
      if (heldBytes === size) yield take();
    }
  }
  return pipe(chunks, add, () => (heldBytes > 0 ? [take()] : []));
}

/** Bytes `start` up to `end` of a stream, which is read no further. */
export async function* sliceChunks(chunks: Flow<Uint8Array>, start: number, end: number): AsyncIterable<Uint8Array> {
  let at = 0;
  for await (const chunk of chunks) {
    if (at + chunk.length > start) yield chunk.subarray(Math.max(start - at, 0), end - at);
    at += chunk.length;
    if (at >= end) return;
  }
}

export async function joinChunks(chunks: Flow<Uint8Array>): Promise<Buffer> {
  const all: Uint8Array[] = [];
  for await (const chunk of chunks) all.push(chunk);
  return Buffer.concat(all);
}
