/* What a job file imports from "lambent", less `z`. */

export type { ClassCodec } from "./codec/class-registry.ts";
export type { Accumulator, AccumulatorRules, NumberAccumulator } from "./dataset/accumulators.ts";
export type { BarrierContext } from "./dataset/barrier.ts";
export type { Broadcast } from "./dataset/broadcast.ts";
export type { Context } from "./dataset/context.ts";
export type { Dataset } from "./dataset/dataset.ts";
export { StorageLevel } from "./dataset/housekeeping.ts";
export { type Failure, JobError } from "./errors/failure.ts";
export type { ColumnType, Schema } from "./formats/schema/types.ts";
export { defineJob, type Job, type Schedule } from "./job/define-job.ts";
export { HashPartitioner, type Partitioner } from "./lineage/partitioner.ts";
export type { Conf } from "./plan/settings.ts";
export type { Stats } from "./stats/moments.ts";
