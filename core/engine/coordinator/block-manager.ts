import { randomBytes } from "node:crypto";
import { crc32 } from "node:zlib";
import { isLambentError } from "../../base/errors/lambent-error.ts";
import type { Store } from "../../base/ports/store.ts";
import { mapParallel } from "../../base/streams/parallel.ts";
import { type Block, readRange, verified, wholeOf } from "../blocks/block-reader.ts";
import type { Range } from "../blocks/read-ahead.ts";
import type { DriverReads } from "../lineage/session.ts";
import type { AnyStage } from "../lineage/stage.ts";

const MAX_REPAIRS = 3;

/** The coordinator's own reads and writes of a job's blocks. A block that turns out to be damaged is rebuilt. */
export class BlockManager implements DriverReads {
  constructor(
    private readonly store: Store,
    private readonly folder: string,
    private readonly repair: (key: string) => Promise<void>,
  ) {}

  async read<T>({ key, start, end }: Range, use: (bytes: Uint8Array) => T): Promise<T> {
    for (let repairs = 0; ; repairs++) {
      try {
        return use(await readRange(this.store, key, start, end));
      } catch (error) {
        if (!isLambentError(error, "corrupt") || repairs === MAX_REPAIRS) throw error;
        await this.repair(key);
      }
    }
  }

  readWhole(block: Block): Promise<Uint8Array> {
    return this.read(wholeOf(block), (bytes) => verified(block, bytes));
  }

  async lazily(blocks: Block[]): Promise<() => Uint8Array[]> {
    const loaded = await mapParallel(blocks, 16, (block) => this.readWhole(block));
    return () => loaded;
  }

  async write(bytes: Uint8Array): Promise<Block> {
    const key = `${this.folder}driver/${randomBytes(8).toString("hex")}`;
    await this.store.put(key, bytes);
    return { key, size: bytes.length, digest: crc32(bytes) };
  }

  async delete(blocks: Block[]): Promise<void> {
    await mapParallel(blocks, 32, ({ key }) => this.store.delete(key));
  }

  /** Deletes the stages' blocks. Their commits stay, so that the blocks can be rebuilt if they are read after all. */
  async drop(stages: AnyStage[]): Promise<void> {
    await mapParallel(stages, 8, ({ id }) => this.store.deleteFolder(`${this.folder}${id}/`));
  }
}
