import type { Class, ClassCodec, ClassOrder } from "../base/codec/class-registry.ts";
import { expectArgument, expectFunction } from "../base/errors/arguments.ts";
import { iteratorOver } from "../engine/blocks/materialize.ts";
import { Broadcast } from "../engine/lineage/broadcast.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { Session } from "../engine/lineage/session.ts";
import { Stage } from "../engine/lineage/stage.ts";
import {
  type Accumulator,
  type AccumulatorRules,
  CustomAccumulator,
  collectionRules,
  type NumberAccumulator,
  SumAccumulator,
} from "./accumulators.ts";
import { broadcastLoaded, broadcastRows } from "./broadcast.ts";
import { Checkpoints } from "./checkpoints.ts";
import { Dataset } from "./dataset.ts";
import { mixIn } from "./mix-in.ts";
import { onceCall } from "./once.ts";
import { nodeOf } from "./operators/layout.ts";
import { PerWorker } from "./per-worker.ts";
import { Sources } from "./sources.ts";

export interface JobInfo {
  id: string;
  name: string;
  /** The time that the run is for: when its schedule was due, or what `--at` said. A retry has the same. */
  scheduledAt?: Date;
  /** The name of the schedule or the trigger that started it. */
  trigger?: string;
}

/** Where datasets come from: the `sc` that a job's `run` is given. */
export interface Context extends Sources {}

// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: `mixIn` gives the class every member of the interface
export class Context {
  /** @internal */
  readonly session: Session;
  /** @internal */
  readonly checkpoints = new Checkpoints();

  /** @internal */
  constructor(session: Session) {
    this.session = session;
  }

  /** Which run this is. */
  get job(): JobInfo {
    const { jobId: id, job } = this.session;
    const [scheduledAt, trigger] = [job.scheduledAt, job.trigger ?? job.schedule];
    return {
      id,
      name: job.name,
      ...(scheduledAt !== undefined && { scheduledAt: new Date(scheduledAt) }),
      ...(trigger && { trigger }),
    };
  }

  /** Wraps a value for tasks to read. Closures can use the driver's values anyway; for large ones see `broadcastFrom`. */
  broadcast<T>(value: T): Broadcast<T> {
    return new Broadcast(() => value, [], [value]);
  }

  /** Stores a dataset's rows once. A worker fetches them, and runs `build`, only when a task reads `value`. */
  broadcastFrom<R, T = R[]>(dataset: Dataset<R>, build?: (rows: R[]) => T): Promise<Broadcast<T>>;
  /** Runs `load` once, like `once`, and stores its result. A worker fetches it only when a task reads `value`. */
  broadcastFrom<T>(load: () => T | Promise<T>): Promise<Broadcast<T>>;
  broadcastFrom(
    source: Dataset<unknown> | (() => unknown),
    build = (rows: unknown[]): unknown => rows,
  ): Promise<Broadcast<unknown>> {
    const operation = this.session.lineage.operation("broadcastFrom", source instanceof Dataset ? build : undefined);
    expectFunction("broadcastFrom", build);
    if (source instanceof Dataset) return broadcastRows(operation, source, build);
    expectFunction("broadcastFrom", source);
    return broadcastLoaded(operation, this.session, source);
  }

  /** Adds up whole numbers. */
  longAccumulator(name?: string): NumberAccumulator {
    return new SumAccumulator(this.session.lineage.operation("longAccumulator"), true, name);
  }

  /** Adds up any numbers. */
  doubleAccumulator(name?: string): NumberAccumulator {
    return new SumAccumulator(this.session.lineage.operation("doubleAccumulator"), false, name);
  }

  /** Gathers items, in the order of stages and partitions. */
  collectionAccumulator<T = unknown>(name?: string): Accumulator<T, T[]> {
    return new CustomAccumulator(this.session.lineage.operation("collectionAccumulator"), collectionRules<T>(), name);
  }

  /** Makes an accumulator that adds up by your own rules. */
  register<In, Total>(rules: AccumulatorRules<In, Total>, name?: string): Accumulator<In, Total> {
    return new CustomAccumulator(this.session.lineage.operation("register", rules), rules, name);
  }

  /** Lets instances of a class cross shuffles, caches and results. Without `codec` their public fields are copied. */
  registerClass<T extends object, Data>(type: Class<T>, codec?: ClassCodec<T, Data> | ClassOrder<T>): void {
    this.session.lineage.operation("registerClass").lineage.codec.classes.register(type, codec);
  }

  /** Runs `fn` on the coordinator, once, and gives every replay its result. All of a driver's I/O belongs in here. */
  once<T>(fn: () => T | Promise<T>): Promise<T> {
    expectFunction("sc.once", fn);
    return this.session.call(onceCall(this.session.lineage.operation("sc.once"), this.session, fn));
  }

  /**
   * For a client, a model or anything else that is costly to make. Each worker calls `create` when one of its tasks
   * first reads `value`, and `close` when it has done with the job.
   */
  perWorker<T>(create: () => T, close?: (value: Awaited<T>) => unknown): PerWorker<T> {
    return new PerWorker(this.session.lineage.operation("perWorker"), create, close);
  }

  /** Runs `fn` over the given partitions, or all of them, and gives its result for each. */
  runJob<T, U>(
    dataset: Dataset<T>,
    fn: (rows: IterableIterator<T>) => U | Promise<U>,
    partitions?: readonly number[],
  ): Promise<U[]> {
    expectFunction("runJob", fn);
    const stage = new Stage<U>(this.session.lineage.operation("runJob", fn), {
      final: true,
      input: nodeOf("runJob", dataset),
      perform: async (task) => fn(await iteratorOver(await task.input<T>({ sync: true }), task)),
    });
    return dataset.impl.runStage(stage, (results) => results, partitions && [...partitions]);
  }

  /** Where `checkpoint` puts copies that outlive the job. */
  setCheckpointDir(folder: string): void {
    expectArgument(typeof folder === "string" && folder !== "", "setCheckpointDir", "the path of a folder", folder);
    this.checkpoints.folder = folder.replace(/\/+$/, "");
  }

  /** @internal */
  wrap<T>(node: Node): Dataset<T> {
    return new Dataset(this, node);
  }
}

// The libraries add their own sources, in ../libraries.ts.
mixIn(Context, [Sources]);
