import type { PerRecordOperator } from "../planning/fuse.ts";
import type { Layout } from "./layout.ts";
import type { Operation } from "./lineage.ts";
import { Node } from "./node.ts";
import type { Run } from "./run.ts";

const KEEP_KEYS: PerRecordOperator["kind"][] = ["filter", "mapValues", "flatMapValues"];

/** A per-record operator. It has its parent's splits, and a task fuses it with its neighbours. */
export class PerRecordNode extends Node {
  readonly operator: PerRecordOperator;

  constructor(operation: Operation, parent: Node, kind: PerRecordOperator["kind"], fn?: PerRecordOperator["fn"]) {
    super(operation, [parent], [kind, fn]);
    this.operator = { kind, fn, operation };
    this.empty = parent.empty;
    if (KEEP_KEYS.includes(kind)) this.partitioner = parent.partitioner;
  }

  override get isPerRecord(): boolean {
    return true;
  }

  async layout(run: Run): Promise<Layout> {
    const parent = await run.layout(this.parents[0]);
    return { ...parent, settled: false, hugeRows: false, placement: this.partitioner && parent.placement };
  }

  open(): never {
    throw new Error("A per-record operator has no splits of its own.");
  }
}
