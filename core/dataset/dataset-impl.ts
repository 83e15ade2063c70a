import type { Context } from "./context.ts";
import { expectArgument } from "../base/errors/arguments.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { Call, Session } from "../engine/lineage/session.ts";
import type { Stage } from "../engine/lineage/stage.ts";
import { StepNode } from "../engine/lineage/per-record-node.ts";
import type { Step } from "../engine/planning/fuse.ts";
import type { Dataset } from "./dataset.ts";

/** What every family of operators builds on. */
export class DatasetBase<T> {
  /** Never set. It makes the type of the rows part of the type of the dataset. */
  declare readonly _row?: T;
  /** @internal */
  readonly node: Node;

  /** @internal */
  constructor(
    /** The context that made this dataset. */
    readonly context: Context,
    node: Node,
  ) {
    this.node = node;
  }

  /** @internal */
  get session(): Session {
    return this.context.session;
  }

  /** @internal Notes where the user called an operator, and the arguments that its tasks will use. */
  operation(name: string, ...held: unknown[]): Operation {
    return this.session.lineage.operation(name, ...held);
  }

  /** @internal */
  derive<U>(node: Node): Dataset<U> {
    return this.context.wrap(node);
  }

  /** @internal Adds a per-record step. */
  step<U>(operation: Operation, kind: Step["kind"], fn?: Step["fn"]): Dataset<U> {
    return this.derive(new StepNode(operation, this.node, kind, fn));
  }

  /** @internal Starts an action on this dataset. */
  act<Recorded, Result = Recorded>(call: Call<Recorded, Result>): Promise<Result> {
    return this.session.call(this.context.checkpoints.attachTo({ node: this.node, ...call }));
  }

  /** @internal Runs a stage over this dataset, and merges its results on the coordinator. */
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
