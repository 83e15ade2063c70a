import { expectFunction } from "../../base/errors/arguments.ts";
import { expectSynchronous } from "../../base/errors/options.ts";
import { isThenable, unawaited } from "../../base/errors/promises.ts";
import { iteratorOver } from "../../engine/blocks/materialize.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { Stage, type StageOptions } from "../../engine/lineage/stage.ts";
import type { DatasetImpl } from "../dataset-impl.ts";

/** Actions that run a function on the workers for what it does there. */
export class VisitActions<T> {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** Runs `fn` on the workers. A task that is retried calls it again for the same rows. */
  foreach(fn: (row: T) => void): Promise<void> {
    expectSynchronous("foreach", fn, "foreachPartition");
    return this.visit(this.impl.operation("foreach", fn), async (task) => {
      for await (const rows of await task.input<T>()) {
        for (const row of rows) {
          const returned: unknown = fn(row);
          if (isThenable(returned)) throw unawaited("The function given to foreach returned a promise", returned);
        }
      }
    });
  }

  /** `fn` gets an iterator over each partition, and may be async. */
  foreachPartition(fn: (rows: IterableIterator<T>) => unknown): Promise<void> {
    expectFunction("foreachPartition", fn);
    return this.visit(this.impl.operation("foreachPartition", fn), async (task) => {
      await fn(await iteratorOver(await task.input<T>({ sync: true }), task));
    });
  }

  /** Every action is asynchronous, so this is `foreach`. */
  foreachAsync(fn: (row: T) => void): Promise<void> {
    return this.foreach(fn);
  }

  /** Every action is asynchronous, so this is `foreachPartition`. */
  foreachPartitionAsync(fn: (rows: IterableIterator<T>) => unknown): Promise<void> {
    return this.foreachPartition(fn);
  }

  /** @internal */
  visit(operation: Operation, perform: StageOptions<void, undefined>["perform"]): Promise<void> {
    return this.impl.runStage(
      new Stage(operation, { input: this.impl.node, effects: true, final: true, perform }),
      () => {},
    );
  }
}
