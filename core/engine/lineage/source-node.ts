import type { Batches } from "../../base/streams/flow.ts";
import type { Layout, Split } from "./layout.ts";
import type { Operation } from "./lineage.ts";
import { Node } from "./node.ts";
import type { Run } from "./run.ts";
import type { ReadHints, Task } from "./task.ts";

export interface Source<Data> {
  /** Shown in plans, and part of the fingerprint. */
  detail: string;
  traits?: unknown[];
  /** The driver's own rows in a partition, for a source that has them. */
  held?(partition: number): unknown[];
  /** Make it with `leafLayout(id, …)`. */
  layout(run: Run, id: number): Promise<Layout> | Layout;
  read(split: Split<Data>, task: Task, hints: ReadHints): Promise<Batches<unknown>> | Batches<unknown>;
}

/** A dataset with no parents. */
export class SourceNode<Data> extends Node {
  constructor(
    operation: Operation,
    private readonly source: Source<Data>,
  ) {
    super(operation, [], [source.detail, ...(source.traits ?? [])]);
  }

  protected override get detail(): string {
    return this.source.detail;
  }

  override heldIn({ index }: Split): unknown[] | undefined {
    return this.source.held?.(index);
  }

  async layout(run: Run): Promise<Layout> {
    return this.source.layout(run, this.id);
  }

  async open(split: Split, task: Task, hints: ReadHints): Promise<Batches<unknown>> {
    return this.source.read(split as Split<Data>, task, hints);
  }
}
