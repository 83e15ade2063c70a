import { budgetFor } from "../../core/base/workspace/budget.ts";
import type { Block } from "../../core/engine/blocks/block-reader.ts";
import { type Range, readAhead } from "../../core/engine/blocks/read-ahead.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import type { TaskMessage } from "../../core/engine/worker/messages.ts";
import { transferBytesFor } from "../../functions/aws/s3-multipart.ts";
import type { Machine } from "./machine.ts";

/** Stands in for all data. It is as long as the longest request. */
const NOTHING = Buffer.allocUnsafeSlow(transferBytesFor(Infinity));

/** A model task's reads and writes, made with the real read-ahead and S3 store. */
export class ModelTransfers {
  constructor(
    private readonly message: TaskMessage,
    private readonly machine: Machine,
  ) {}

  get blockKey(): string {
    const { spec, stage, partition, attempt } = this.message;
    return `${keys.blocks(spec.id)}${stage}/${partition}-${attempt}`;
  }

  async read(ranges: Range[], msPerByte: number): Promise<void> {
    const { machine, message } = this;
    const pieces = readAhead(ranges, {
      readSize: machine.store.readSize,
      window: budgetFor(message.spec.settings.memoryMb, message.buffers).transfer,
      async read({ key }, start, end) {
        await machine.store.read(key, start, end);
        await machine.transfer(end - start);
        return NOTHING.subarray(0, end - start);
      },
    });
    for await (const { bytes } of pieces) await machine.cpu.use(bytes.length * msPerByte);
  }

  async writeBlock(size: number): Promise<Block> {
    const key = this.blockKey;
    await this.machine.store.put(key, this.parts(size, 0));
    return { key, size, digest: 0 };
  }

  /** Chunks that are whole parts, which the store has no need to copy. */
  async *parts(size: number, msPerByte: number): AsyncIterable<Uint8Array> {
    for (let left = Math.round(size); left > 0; ) {
      const part = NOTHING.subarray(0, Math.min(left, this.machine.store.readSize));
      await this.machine.cpu.use(part.length * msPerByte);
      yield part;
      left -= part.length;
    }
  }
}
