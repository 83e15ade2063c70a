/* What a job file imports from "lambent", less `z`. */

import "./libraries.ts";

export type { ClassCodec } from "./base/codec/class-registry.ts";
export { parseExactJson, stringifyExactJson } from "./base/codec/exact-json.ts";
export { RawJson } from "./base/codec/raw-json.ts";
export { type Failure, JobError } from "./base/errors/failure.ts";
export type { ColumnType, Schema } from "./base/schema/types.ts";
export type { Stats } from "./base/stats/moments.ts";
export type { Accumulator, AccumulatorRules, NumberAccumulator } from "./dataset/accumulators.ts";
export { NonRetryableError } from "./dataset/connector/connector.ts";
export { defineSink, type Sink, type SinkDefinition } from "./dataset/connector/sink.ts";
export { defineSource, type Source, type SourceDefinition } from "./dataset/connector/source.ts";
export type { Context, JobInfo } from "./dataset/context.ts";
export type { Dataset } from "./dataset/dataset.ts";
export { defineJob, type Job, type Schedule, type Trigger } from "./dataset/define-job.ts";
export { StorageLevel } from "./dataset/housekeeping.ts";
export type { BarrierContext } from "./dataset/operators/barrier.ts";
export type { PerWorker } from "./dataset/per-worker.ts";
export type { EsConnection } from "./elasticsearch/connector/connection.ts";
export type { EsSnapshot, EsSnapshotOptions } from "./elasticsearch/snapshot/options.ts";
export type { Broadcast } from "./engine/lineage/broadcast.ts";
export { HashPartitioner, type Partitioner } from "./engine/lineage/partitioner.ts";
export type { Conf } from "./engine/planning/settings.ts";
export type { Factors } from "./graph/algorithms/svd-plus-plus.ts";
export { Edge, type EdgeContext, EdgeDirection, type Triplet, TripletFields } from "./graph/edge.ts";
export type { EdgeDataset } from "./graph/edge-dataset.ts";
export { GraphGenerators } from "./graph/generators.ts";
export { Graph } from "./graph/graph.ts";
export { mergeGraphs } from "./graph/merge-graphs.ts";
export { PartitionStrategy } from "./graph/operators/partition-strategies.ts";
export type { VertexId } from "./graph/storage/ids.ts";
export type { VertexDataset } from "./graph/vertex-dataset.ts";
export type { FileBatch, FileInfo, NewFilesOptions } from "./state/options.ts";
export type { State } from "./state/state-value.ts";
