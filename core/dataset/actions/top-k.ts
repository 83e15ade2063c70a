import { asPair } from "../../base/errors/arguments.ts";
import { type Comparator, naturalOrder } from "../../base/keys/key-order.ts";
import { smallest } from "../../base/stats/smallest.ts";
import { rebatched } from "../../base/streams/batching.ts";
import { pipe } from "../../base/streams/flow.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { NarrowNode } from "../../engine/lineage/narrow-node.ts";
import type { Node } from "../../engine/lineage/node.ts";
import { PerRecordNode } from "../../engine/lineage/per-record-node.ts";
import { SortNode } from "../../engine/lineage/sort-node.ts";
import { changesRowCount } from "../../engine/planning/fuse.ts";

/** A top-k holds its rows as objects, so past this many a real sort, which can spill, is the safer way. */
const MAX_TOP = 20_000;

/** The `count` smallest rows of each partition, in order. */
export function smallestOfEach<T>(
  operation: Operation,
  parent: Node,
  count: number,
  compare: Comparator<T>,
  check?: (row: unknown) => void,
): Node {
  return new NarrowNode(operation, [parent], {
    traits: [count, compare],
    async compute([part]) {
      const batches = pipe(await part<T>(), (rows) => {
        if (check) rows.forEach(check);
        return [rows];
      });
      return rebatched([await smallest(batches, count, compare)]);
    },
  });
}

/** A dataset with the same first `count` rows as `node`. If that is a sort, only each partition's best are sorted. */
export function forTaking(node: Node, count: number): Node {
  const after: PerRecordNode[] = [];
  let sort = node;
  for (; sort instanceof PerRecordNode && !sort.persisted && !changesRowCount(sort.operator); sort = sort.parents[0])
    after.unshift(sort);
  if (!(sort instanceof SortNode) || sort.persisted || count > MAX_TOP) return node;

  const { operation, form } = sort;
  const order = naturalOrder(operation.lineage.codec.classes);
  const sign = form.descending ? -1 : 1;
  const byKey: Comparator<unknown[]> = (a, b) => sign * order(a[0], b[0]);
  const check = (row: unknown): unknown => asPair(operation.name, row);
  const best = smallestOfEach(
    { ...operation, name: `top ${count} for ${operation.name}` },
    sort.parents[0],
    count,
    byKey,
    check,
  );
  const sorted: Node = new SortNode(operation, best, form, 1);
  return after.reduce(
    (parent, { operation, operator }) => new PerRecordNode(operation, parent, operator.kind, operator.fn),
    sorted,
  );
}
