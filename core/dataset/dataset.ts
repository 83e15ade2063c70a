import { inspect } from "node:util";
import { LambentError } from "../base/errors/lambent-error.ts";
import type { Node } from "../engine/lineage/node.ts";
import { CollectActions } from "./actions/collect.ts";
import { NumericActions } from "./actions/numeric.ts";
import { PairActions } from "./actions/pairs.ts";
import { ReduceActions } from "./actions/reduce.ts";
import { SaveActions } from "./actions/save.ts";
import { TreeActions } from "./actions/tree.ts";
import { VisitActions } from "./actions/visit.ts";
import type { Context } from "./context.ts";
import { DatasetImpl } from "./dataset-impl.ts";
import { Housekeeping } from "./housekeeping.ts";
import { mixIn } from "./mix-in.ts";
import { AggregateOperators } from "./operators/aggregate.ts";
import { DistinctOperators } from "./operators/distinct.ts";
import { JoinOperators } from "./operators/join.ts";
import { LayoutOperators } from "./operators/layout.ts";
import { AsyncOperators } from "./operators/map-async.ts";
import { PerPartitionOperators } from "./operators/per-partition.ts";
import { PerRecordOperators } from "./operators/per-record.ts";
import { SampleOperators } from "./operators/sample.ts";
import { SortOperators } from "./operators/sort.ts";
import { ZipOperators } from "./operators/zip.ts";

/**
 * Rows spread over partitions: Spark's RDD. Transformations are lazy and give a new dataset; actions run them, and
 * give a promise.
 */
export interface Dataset<out T>
  extends PerRecordOperators<T>,
    AsyncOperators<T>,
    PerPartitionOperators<T>,
    LayoutOperators<T>,
    ZipOperators<T>,
    AggregateOperators<T>,
    DistinctOperators<T>,
    JoinOperators<T>,
    SortOperators<T>,
    SampleOperators<T>,
    CollectActions<T>,
    ReduceActions<T>,
    TreeActions<T>,
    VisitActions<T>,
    PairActions<T>,
    NumericActions,
    SaveActions,
    Housekeeping {}

// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: `mixIn` gives the class every member of the interface
export class Dataset<T> {
  /** Never set. It makes the type of the rows part of the type of the dataset. */
  declare readonly _row?: T;
  /** The context that made this dataset. */
  readonly context: Context;
  /** @internal */
  readonly impl: DatasetImpl;

  /** @internal */
  constructor(context: Context, node: Node) {
    this.context = context;
    this.impl = new DatasetImpl(context, node);
  }

  /** @internal */
  get node(): Node {
    return this.impl.node;
  }

  /** @internal */
  toJSON(): never {
    throw new LambentError(
      "invalid",
      "The result holds a dataset, which is only a plan. End it with an action such as collect().",
    );
  }

  /** @internal */
  [inspect.custom](): string {
    return `Dataset(${this.node.describe()})`;
  }
}

// The libraries add their own families, in ../libraries.ts.
mixIn(Dataset, [
  PerRecordOperators,
  AsyncOperators,
  PerPartitionOperators,
  LayoutOperators,
  ZipOperators,
  AggregateOperators,
  DistinctOperators,
  JoinOperators,
  SortOperators,
  SampleOperators,
  CollectActions,
  ReduceActions,
  TreeActions,
  VisitActions,
  PairActions,
  NumericActions,
  SaveActions,
  Housekeeping,
]);
