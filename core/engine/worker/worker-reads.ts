import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Store } from "../../base/ports/store.ts";
import { mapParallel } from "../../base/streams/parallel.ts";
import type { BlockCache } from "../blocks/block-cache.ts";
import { type Block, type BlockSource, readRange, verified } from "../blocks/block-reader.ts";
import type { Range } from "../blocks/read-ahead.ts";
import type { DriverReads } from "../lineage/session.ts";

/**
 * What a replayed driver reads from the store. A broadcast's `value` is synchronous and the store is not, so touching
 * one that this worker lacks ends the try; the worker fetches it and starts the task again.
 */
export class WorkerReads implements DriverReads {
  /** What the current try has wanted and not had. */
  missing: Block[] = [];
  private readonly held = new Map<string, Uint8Array>();
  private readonly source: BlockSource;

  constructor(
    store: Store,
    private readonly cache: BlockCache,
  ) {
    this.source = cache.over(store);
  }

  async read<T>({ key, start, end }: Range, use: (bytes: Uint8Array) => T): Promise<T> {
    return use(await readRange(this.source, key, start, end));
  }

  async lazily(blocks: Block[]): Promise<() => Uint8Array[]> {
    return () => {
      const found = blocks.map(({ key, size }) => this.held.get(key) ?? this.cache.get(key, 0, size));
      if (found.every((bytes) => bytes !== undefined)) return found;
      this.missing = this.missing.concat(blocks);
      throw new LambentError("invalid", "The broadcast is not on this worker yet.");
    };
  }

  /** Holds the blocks until `release`, whether or not the cache has room for them. */
  async fetch(blocks: readonly Block[]): Promise<void> {
    const wanted = blocks.filter(({ key }) => !this.held.has(key));
    await mapParallel(wanted, 16, async (block) => {
      this.held.set(block.key, verified(block, await readRange(this.source, block.key, 0, block.size)));
    });
  }

  release(blocks?: readonly Block[]): void {
    if (!blocks) this.held.clear();
    for (const { key } of blocks ?? []) this.held.delete(key);
  }
}
