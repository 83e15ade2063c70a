import type { Batches } from "../../base/streams/flow.ts";
import { type Block, openRows, wholeOf } from "../blocks/block-reader.ts";
import { encodeRows } from "../blocks/row-frames.ts";
import type { Layout } from "./layout.ts";
import type { Operation } from "./lineage.ts";
import type { Node } from "./node.ts";
import { Stage } from "./stage.ts";
import type { ReadHints, Task } from "./task.ts";

/*
 * A cached partition is a block in the store, written by a stage of its own the first time that it is needed. So there
 * is one version of it whoever reads it, it need not fit in memory, and it outlives the worker that made it.
 */

export function cachingStage(operation: Operation, input: Node): Stage<undefined> {
  return new Stage(operation, {
    input,
    output: () => "cache",
    async perform(task) {
      await task.writeBlock(encodeRows(await task.input(), task.codec));
      return undefined;
    },
  });
}

export function cachedLayout(node: Node, stage: Stage<undefined>, computed: Layout): Layout {
  if (computed.hugeRows) return computed;
  const blocks = new Map<number, Block | undefined>();
  const { count, bytes, placement } = computed;
  const layout: Layout = {
    count,
    bytes,
    placement,
    buffers: 0,
    depth: 0,
    async prepare(partitions, run) {
      const outcomes = await run.tasks(stage, computed, { partitions });
      for (const [i, { block }] of outcomes.entries()) blocks.set(partitions[i], block);
      layout.settled = blocks.size === count;
    },
    split: (index) => ({ node: node.id, index, data: undefined, cached: blocks.get(index) }),
  };
  return layout;
}

export async function readCached(node: Node, block: Block, task: Task, { sync }: ReadHints): Promise<Batches<unknown>> {
  const source = node.storageLevel?.startsWith("DISK") ? task.blocks : task.warmBlocks;
  return openRows(source, [wholeOf(block)], task, sync);
}
