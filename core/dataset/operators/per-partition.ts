import { iteratorOver } from "../../engine/blocks/materialize.ts";
import { expectArgument, expectFunction } from "../../base/errors/arguments.ts";
import { checkOptions, type Preserves, preserves } from "../../base/errors/options.ts";
import { toArray } from "../../base/streams/flow.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { NarrowNode } from "../../engine/lineage/narrow-node.ts";
import { DatasetBase } from "../dataset-impl.ts";
import type { Dataset } from "../dataset.ts";
import type { Row, Rows } from "../types.ts";
import { type Barrier, barrierOn } from "./barrier.ts";
import { returnedRows } from "./returned-rows.ts";
import { pipeThrough } from "./subprocess.ts";

/** Operators that look at a whole partition. */
export class PerPartitionOperators<T> extends DatasetBase<T> {
  /** `fn` gets an iterator over the partition. It may be async, a generator or both. */
  mapPartitions<U extends Row>(fn: (rows: IterableIterator<T>) => Rows<U>, options?: Preserves): Dataset<U> {
    expectFunction("mapPartitions", fn);
    return this.overPartitions(this.operation("mapPartitions", fn), (_, rows) => fn(rows), options, fn);
  }

  mapPartitionsWithIndex<U extends Row>(
    fn: (index: number, rows: IterableIterator<T>) => Rows<U>,
    options?: Preserves,
  ): Dataset<U> {
    expectFunction("mapPartitionsWithIndex", fn);
    return this.overPartitions(this.operation("mapPartitionsWithIndex", fn), fn, options);
  }

  /** One array for each partition. */
  glom(): Dataset<T[]> {
    return this.derive(
      new NarrowNode(this.operation("glom"), [this.node], {
        compute: async ([part]) => [[await toArray(await part())]],
      }),
    );
  }

  /**
   * Runs a program for each partition, with the rows as lines of its input. Its lines of output are the result.
   * No shell is involved: a string is split at spaces, and an array is the program and its arguments.
   */
  pipe(command: string | readonly string[], options: { env?: Record<string, string> } = {}): Dataset<string> {
    const words = typeof command === "string" ? command.trim().split(/\s+/) : command;
    const valid = Array.isArray(words) && !!words[0] && words.every((word) => typeof word === "string");
    expectArgument(valid, "pipe", "a command", command);
    const { env } = checkOptions("pipe", options, ["env"]);
    return this.derive(
      new NarrowNode(this.operation("pipe", env), [this.node], {
        traits: [words],
        isCostly: true,
        compute: async ([part], _split, task) => pipeThrough(words, env, await part(), task),
      }),
    );
  }

  /** For partition functions that must all run at once and wait for each other. They share one worker. */
  barrier(this: Dataset<T>): Barrier<T> {
    return barrierOn(this);
  }

  /** @internal */
  overPartitions<U>(
    operation: Operation,
    fn: (index: number, rows: IterableIterator<T>) => Rows<U>,
    options?: Preserves,
    trait: unknown = fn,
  ): Dataset<U> {
    return this.derive(
      new NarrowNode(operation, [this.node], {
        traits: [trait],
        partitioner: preserves(operation.name, options) ? this.node.partitioner : undefined,
        async compute([part], { index }, task, demand) {
          const rows = await iteratorOver(await part<T>({ sync: true }), task);
          return returnedRows(operation.name, fn(index, rows), task.copier, demand.rows);
        },
      }),
    );
  }
}
