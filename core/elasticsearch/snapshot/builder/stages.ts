import { toArray } from "../../../base/streams/flow.ts";
import type { Range } from "../../../engine/blocks/read-ahead.ts";
import type { Operation } from "../../../engine/lineage/lineage.ts";
import { Stage } from "../../../engine/lineage/stage.ts";
import type { Task } from "../../../engine/lineage/task.ts";
import { type Dealt, valuesIn } from "../dealing.ts";
import type { Definition } from "../mapping/definition.ts";
import type { Witness } from "../mapping/field-census.ts";
import { type BuildingNode, type NodeOrder, withNode } from "./building-node.ts";
import { settleMappings } from "./dynamic-fields.ts";
import { buildShard, type ShardOrder } from "./shard-builder.ts";
import { buildSkeleton, type SkeletonOrder } from "./skeleton.ts";
import { tryOut } from "./trial.ts";
import { BUILDER } from "./worker-class.ts";

/** The stages of a build that need a node. */
export function nodeStages(operation: Operation) {
  const stage = <Order, Result>(
    role: string,
    perform: (task: Task, node: BuildingNode, order: Order) => Promise<Result>,
  ) =>
    new Stage<Result, Order & NodeOrder>(operation, {
      role,
      workerClass: BUILDER,
      buffers: 1,
      perform(task, order) {
        const { bytes = 0 } = task.split.data as { bytes?: number };
        return withNode(task, order, bytes, (node) => perform(task, node, order));
      },
    });
  return {
    trial: stage("check the mapping", (task, node, order: { index: string; definition: Definition }) =>
      tryOut(task, node, order.index, order.definition),
    ),
    settling: stage(
      "settle dynamic fields",
      async (task, node, order: { definition: Definition; witnesses: Range[] }) => {
        const witnesses = await toArray(valuesIn<Witness>(order.witnesses, task));
        return settleMappings(node, order.definition, witnesses, (line) => task.log(line));
      },
    ),
    shards: stage("build shards", (task, node, order: ShardOrder) =>
      buildShard(task, node, (task.split.data as Dealt["shards"][number]).ranges, order),
    ),
    skeleton: stage("skeleton", (task, node, order: SkeletonOrder) => buildSkeleton(task, node, order)),
  };
}
