import { asBuffer } from "../base/codec/bytes.ts";
import { type Flow, isSync, pipe } from "../base/streams/flow.ts";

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

/** Hands out the bytes of a stream in the amounts that a parser asks for. Close it if it is not read to its end. */
export class ByteQueue {
  private held: Buffer = Buffer.alloc(0);
  private readonly chunks: Iterator<Uint8Array> | AsyncIterator<Uint8Array>;

  constructor(flow: Flow<Uint8Array>) {
    this.chunks = isSync(flow) ? flow[Symbol.iterator]() : flow[Symbol.asyncIterator]();
  }

  /** The bytes that come next: at least `count` of them, unless the stream ends first. */
  async ahead(count: number): Promise<Buffer> {
    const parts: Uint8Array[] = this.held.length > 0 ? [this.held] : [];
    for (let length = this.held.length; length < count; length += parts[parts.length - 1].length) {
      const { done, value } = await this.chunks.next();
      if (done) break;
      parts.push(value);
    }
    this.held = parts.length === 1 ? asBuffer(parts[0]) : Buffer.concat(parts);
    return this.held;
  }

  /** Removes `count` bytes, or all that are left if those are fewer. */
  async take(count: number): Promise<Buffer> {
    const bytes = await this.ahead(count);
    this.held = bytes.subarray(count);
    return bytes.subarray(0, count);
  }

  async *rest(): AsyncIterable<Uint8Array> {
    try {
      while ((await this.ahead(1)).length > 0) yield await this.take(this.held.length);
    } finally {
      await this.close();
    }
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }
}

/** At least the first `count` bytes of a stream, and the stream with those still in it. */
export async function peek(chunks: Flow<Uint8Array>, count: number): Promise<[Buffer, AsyncIterable<Uint8Array>]> {
  const queue = new ByteQueue(chunks);
  return [await queue.ahead(count), queue.rest()];
}
