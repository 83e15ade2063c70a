import { expectArgument } from "../base/errors/arguments.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import type { Node } from "../engine/lineage/node.ts";
import { PerRecordNode } from "../engine/lineage/per-record-node.ts";
import type { Call, Session } from "../engine/lineage/session.ts";
import type { Stage } from "../engine/lineage/stage.ts";
import type { PerRecordOperator } from "../engine/planning/fuse.ts";
import type { Context } from "./context.ts";
import type { Dataset } from "./dataset.ts";

/** What a dataset's operators work with: its node, and the ways to derive a dataset or start an action from that. */
export class DatasetImpl {
  constructor(
    readonly context: Context,
    readonly node: Node,
  ) {}

  get session(): Session {
    return this.context.session;
  }

  /** Notes where the user called an operator, and the arguments that its tasks will use. */
  operation(name: string, ...held: unknown[]): Operation {
    return this.session.lineage.operation(name, ...held);
  }

  derive<U>(node: Node): Dataset<U> {
    return this.context.wrap(node);
  }

  /** Adds a per-record operator. */
  perRecord<U>(operation: Operation, kind: PerRecordOperator["kind"], fn?: PerRecordOperator["fn"]): Dataset<U> {
    return this.derive(new PerRecordNode(operation, this.node, kind, fn));
  }

  /** Starts an action on this dataset. */
  act<Recorded, Result = Recorded>(call: Call<Recorded, Result>): Promise<Result> {
    return this.session.call(this.context.checkpoints.attachTo({ node: this.node, ...call }));
  }

  /** Runs a stage over this dataset, and merges its results on the coordinator. */
  runStage<R, Merged>(stage: Stage<R>, merge: (results: R[]) => Merged, partitions?: number[]): Promise<Merged> {
    const { node } = this;
    const { operation, options } = stage;
    return this.act({
      operation,
      effects: options.effects,
      async execute(run) {
        const layout = await run.layout(node);
        const known = partitions?.every((each) => Number.isInteger(each) && each >= 0 && each < layout.count);
        expectArgument(known !== false, operation.name, `partitions from 0 to ${layout.count - 1}`, partitions);
        return merge((await run.tasks(stage, layout, { partitions })).map(({ value }) => value));
      },
    });
  }
}

/** All that a dataset has but its operators. */
export interface DatasetFields<T> {
  readonly _row?: T;
  readonly context: Context;
  /** @internal */
  readonly impl: DatasetImpl;
  /** @internal */
  readonly node: Node;
}

/** The families of operators use this in place of `instanceof`, since the class imports them. */
export function isDataset(value: unknown): value is Dataset<unknown> {
  return (value as { impl?: unknown } | undefined)?.impl instanceof DatasetImpl;
}
