import { inspect } from "node:util";
import { LambentError } from "../errors/lambent-error.ts";
import { AggregateOperators } from "./aggregate-operators.ts";
import { DatasetBase } from "./base.ts";
import { CollectActions } from "./collect-actions.ts";
import { DistinctOperators } from "./distinct-operators.ts";
import { EsActions } from "./es-actions.ts";
import { Housekeeping } from "./housekeeping.ts";
import { JoinOperators } from "./join-operators.ts";
import { LayoutOperators } from "./layout-operators.ts";
import { mixIn } from "./mix-in.ts";
import { NumericActions } from "./numeric-actions.ts";
import { PairActions } from "./pair-actions.ts";
import { PerPartitionOperators } from "./per-partition.ts";
import { PerRecordOperators } from "./per-record.ts";
import { ReduceActions } from "./reduce-actions.ts";
import { SampleOperators } from "./sample-operators.ts";
import { SaveActions } from "./save-actions.ts";
import { SnapshotActions } from "./snapshot-actions.ts";
import { SortOperators } from "./sort-operators.ts";
import { TableActions } from "./table-actions.ts";
import { TreeActions } from "./tree-actions.ts";
import { VisitActions } from "./visit-actions.ts";
import { ZipOperators } from "./zip-operators.ts";

/**
 * Rows spread over partitions: Spark's RDD. Transformations are lazy and give a new dataset; actions run them, and
 * give a promise. Its operators are written a family to a file, and mixed in here.
 */
export interface Dataset<out T>
  extends PerRecordOperators<T>,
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
    NumericActions<T>,
    SaveActions<T>,
    TableActions<T>,
    EsActions<T>,
    SnapshotActions<T>,
    Housekeeping<T> {}

// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: `mixIn` gives the class every member of the interface
export class Dataset<T> extends DatasetBase<T> {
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

mixIn(Dataset, [
  PerRecordOperators,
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
  TableActions,
  EsActions,
  SnapshotActions,
  Housekeeping,
]);
