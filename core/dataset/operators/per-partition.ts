import { expectArgument, expectFunction } from "../../base/errors/arguments.ts";
import { checkOptions, type Preserves, preserves } from "../../base/errors/options.ts";
import { toArray } from "../../base/streams/flow.ts";
import { iteratorOver } from "../../engine/blocks/materialize.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { NarrowNode } from "../../engine/lineage/narrow-node.ts";
import type { Dataset } from "../dataset.ts";
import type { DatasetImpl } from "../dataset-impl.ts";
import type { Row, Rows } from "../types.ts";
import { type Barrier, barrierOn } from "./barrier.ts";
import { returnedRows } from "./returned-rows.ts";
import { pipeThrough } from "./subprocess.ts";

/** Operators that look at a whole partition. */
export class PerPartitionOperators<T> {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** `fn` gets an iterator over the partition. It may be async, a generator or both. */
  mapPartitions<U extends Row>(fn: (rows: IterableIterator<T>) => Rows<U>, options?: Preserves): Dataset<U> {
    expectFunction("mapPartitions", fn);
    return this.overPartitions(this.impl.operation("mapPartitions", fn), (_, rows) => fn(rows), options, fn);
  }

  /** `mapPartitions`, whose function is given the partition's number first. */
  mapPartitionsWithIndex<U extends Row>(
    fn: (index: number, rows: IterableIterator<T>) => Rows<U>,
    options?: Preserves,
  ): Dataset<U> {
    expectFunction("mapPartitionsWithIndex", fn);
    return this.overPartitions(this.impl.operation("mapPartitionsWithIndex", fn), fn, options);
  }

  /** One array for each partition. */
  glom(): Dataset<T[]> {
    return this.impl.derive(
      new NarrowNode(this.impl.operation("glom"), [this.impl.node], {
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
    return this.impl.derive(
      new NarrowNode(this.impl.operation("pipe", env), [this.impl.node], {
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
    return this.impl.derive(
      new NarrowNode(operation, [this.impl.node], {
        traits: [trait],
        partitioner: preserves(operation.name, options) ? this.impl.node.partitioner : undefined,
        async compute([part], { index }, task, hints) {
          const rows = await iteratorOver(await part<T>({ sync: true }), task);
          return returnedRows(operation.name, fn(index, rows), task.copier, hints.rows);
        },
      }),
    );
  }
}
