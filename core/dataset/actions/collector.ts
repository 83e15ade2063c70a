import type { Codec } from "../../base/codec/codec.ts";
import { describeBytes } from "../../base/errors/describe.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { type Batches, pipe } from "../../base/streams/flow.ts";
import { mapParallel } from "../../base/streams/parallel.ts";
import { type Block, spool } from "../../engine/blocks/block-reader.ts";
import { damageTo } from "../../engine/blocks/frame.ts";
import { decodeBlock, encodeRows } from "../../engine/blocks/row-frames.ts";
import type { Layout } from "../../engine/lineage/layout.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import { Stage } from "../../engine/lineage/stage.ts";
import type { Settings } from "../../engine/planning/settings.ts";

/** One partition's rows on their way to the driver: here if they are few, and else in the task's block. */
export interface Collected {
  rows: number;
  /** What they count for against the limit. */
  weight: number;
  inline?: Uint8Array;
}

/** Rows this few are not worth a request of their own. */
const INLINE_BYTES = 16 * 1024;
/** A row takes room in the driver however small its encoding. */
const ROW_WEIGHT = 8;

/** Brings rows to the coordinator, and gives up as soon as they are too many for it. */
export class Collector {
  /** Its argument is the most rows wanted from a partition. */
  private readonly stage: Stage<Collected, number | undefined>;

  constructor(
    private readonly operation: Operation,
    input: Node,
    /** The rows stay in the store, to be read after the action has ended. */
    stays = false,
  ) {
    this.stage = new Stage(operation, {
      input,
      final: !stays,
      perform: async (task, most) => {
        const collected: Collected = { rows: 0, weight: 0 };
        const counted = pipe(firstRows(await task.input({ rows: most }), most), (rows) => {
          collected.rows += rows.length;
          collected.weight += rows.length * ROW_WEIGHT;
          return [rows];
        });
        const frames = pipe(encodeRows(counted, task.codec), (frame) => {
          collected.weight += frame.length;
          this.check(collected.weight, task.settings);
          return [frame];
        });
        const held = await spool(frames, task);
        if (held.size <= (stays ? 0 : INLINE_BYTES)) return { ...collected, inline: Buffer.concat([...held]) };
        await task.writeBlock(held);
        return collected;
      },
    });
  }

  /** Runs the tasks. `before` is what earlier rounds of the same action have brought. */
  async run(run: Run, layout: Layout, partitions?: number[], most?: number, before: Part[] = []): Promise<Part[]> {
    let weight = before.reduce((total, part) => total + part.weight, 0);
    const watch = ({ value }: { value: Collected }): void => {
      weight += value.weight;
      this.check(weight, run.settings);
    };
    const outcomes = await run.tasks(this.stage, layout, { partitions, args: most, watch });
    return outcomes.map(({ value, block }) => ({ ...value, block }));
  }

  private check(weight: number, settings: Settings): void {
    const limit = settings["collect.maxBytes"];
    if (weight <= limit) return;
    throw new LambentError(
      "limit",
      `${this.operation.name} would bring more than ${describeBytes(limit)} to the driver. Write the rows with ` +
        "saveAsTextFile, stream them with toLocalIterator, look at some with take, or raise --conf collect.maxBytes.",
    );
  }
}

export type Part = Collected & { block?: Block };

export function bytesOfParts(run: Run, parts: Part[]): Promise<Uint8Array[]> {
  const filled = parts.filter(({ rows }) => rows > 0);
  return mapParallel(filled, 16, async ({ inline, block }) => inline ?? run.readBlock(block as Block));
}

export function rowsIn<T>(blocks: Uint8Array[], codec: Codec, key = "of a result"): T[] {
  const rows: T[] = [];
  for (const batch of decodeBlock<T>(blocks, codec, damageTo(key))) for (const row of batch) rows.push(row);
  return rows;
}

async function* firstRows<T>(batches: Batches<T>, most = Infinity): AsyncIterable<T[]> {
  let left = most;
  for await (const rows of batches) {
    yield rows.length > left ? rows.slice(0, left) : rows;
    left -= rows.length;
    if (left <= 0) return;
  }
}
