import type { BlockSource } from "./block-reader.ts";

/** Stored bytes that a warm worker keeps between tasks. Keys are never reused, so nothing goes stale. */
export class BlockCache {
  capacity = 0;
  private readonly entries = new Map<string, Uint8Array>();
  private size = 0;

  /** `source`, with the reads that the cache has seen answered from memory. */
  over(source: BlockSource): BlockSource {
    return {
      readSize: source.readSize,
      read: async (key, start, end) => {
        const kept = this.get(key, start, end);
        if (kept) return kept;
        const bytes = await source.read(key, start, end);
        if (bytes?.length === end - start) this.set(`${key}:${start}-${end}`, bytes);
        return bytes;
      },
    };
  }

  get(key: string, start: number, end: number): Uint8Array | undefined {
    const name = `${key}:${start}-${end}`;
    const bytes = this.entries.get(name);
    if (bytes && this.entries.delete(name)) this.entries.set(name, bytes);
    return bytes;
  }

  /** An object that `keepWhole` was given. */
  whole(key: string): Uint8Array | undefined {
    return this.get(key, 0, Infinity);
  }

  keepWhole(key: string, bytes: Uint8Array): void {
    this.set(`${key}:0-${Infinity}`, bytes);
  }

  /** Call when something read turns out to be damaged. */
  clear(): void {
    this.entries.clear();
    this.size = 0;
  }

  /** Drops the least recently used to make room. */
  private set(name: string, bytes: Uint8Array): void {
    if (bytes.length > this.capacity || this.entries.has(name)) return;
    this.entries.set(name, bytes);
    this.size += bytes.length;
    for (const [oldest, { length }] of this.entries) {
      if (this.size <= this.capacity) break;
      this.entries.delete(oldest);
      this.size -= length;
    }
  }
}
