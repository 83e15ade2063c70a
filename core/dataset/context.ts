import { iteratorOver } from "../blocks/materialize.ts";
import type { Class, ClassCodec } from "../codec/class-registry.ts";
import { expectArgument, expectFunction, expectPartitions } from "../errors/arguments.ts";
import { fileSource, type InputFormat, type InputPaths } from "../files/file-source.ts";
import { binaryInput, objectInput, recordsInput } from "../formats/binary.ts";
import { textInput, wholeTextInput } from "../formats/text.ts";
import type { Node } from "../lineage/node.ts";
import type { Session } from "../lineage/session.ts";
import { Stage } from "../lineage/stage.ts";
import {
  type Accumulator,
  type AccumulatorRules,
  CustomAccumulator,
  collectionRules,
  type NumberAccumulator,
  SumAccumulator,
} from "./accumulators.ts";
import { Broadcast, broadcastLoaded, broadcastRows } from "./broadcast.ts";
import { Checkpoints } from "./checkpoints.ts";
import { collectionSource, emptySource, rangeSource } from "./collections.ts";
import { Dataset } from "./dataset.ts";
import { nodeOf, unionOf } from "./layout-operators.ts";
import { checkOptions } from "./options.ts";
import type { Row } from "./types.ts";

export interface TextOptions {
  /** At least this many partitions. Left out, the count follows from the size of the files. */
  partitions?: number;
  /** Such as `"windows-1252"`, for files with no byte-order mark that are not UTF-8. */
  encoding?: string;
}

/** Where datasets come from: the `sc` that a job's `run` is given. */
export class Context {
  /** @internal */
  readonly session: Session;
  /** @internal */
  readonly checkpoints = new Checkpoints();

  /** @internal */
  constructor(session: Session) {
    this.session = session;
  }

  /** How many partitions `parallelize` and `range` make unless told: one for each worker, and at least 2. */
  get defaultParallelism(): number {
    return this.session.settings.parallelism;
  }

  get defaultMinPartitions(): number {
    return Math.min(this.defaultParallelism, 2);
  }

  /** A dataset of rows that the driver has. */
  parallelize<T extends Row>(rows: Iterable<T>, partitions: number = this.defaultParallelism): Dataset<T> {
    const operation = this.session.lineage.operation("parallelize");
    return this.wrap(collectionSource(operation, rows, expectPartitions("parallelize", partitions)));
  }

  /** Another name for `parallelize`. */
  makeRDD<T extends Row>(rows: Iterable<T>, partitions?: number): Dataset<T> {
    return this.parallelize(rows, partitions);
  }

  /** The whole numbers from `start` up to, but not including, `end`. */
  range(start: number, end: number, options: { step?: number; partitions?: number } = {}): Dataset<number> {
    const { step = 1, partitions = this.defaultParallelism } = checkOptions("range", options, ["step", "partitions"]);
    const operation = this.session.lineage.operation("range");
    return this.wrap(rangeSource(operation, start, end, step, expectPartitions("range", partitions)));
  }

  /** A dataset with no partitions. */
  emptyRDD<T = never>(): Dataset<T> {
    return this.wrap(emptySource(this.session.lineage.operation("emptyRDD")));
  }

  union<T>(datasets: readonly Dataset<T>[]): Dataset<T>;
  union<T>(...datasets: Dataset<T>[]): Dataset<T>;
  union(...datasets: unknown[]): Dataset<unknown> {
    const nodes = datasets.flat().map((dataset) => nodeOf("union", dataset));
    return this.wrap(unionOf(this.session.lineage.operation("union"), nodes));
  }

  /** The lines of a file, a folder, a glob or a comma-separated list of those, on disk or at `s3://`. */
  textFile(paths: InputPaths, options: number | TextOptions = {}): Dataset<string> {
    const { partitions, encoding } = textOptions("textFile", options);
    return this.read("textFile", paths, textInput(encoding), partitions);
  }

  /** A `[path, text]` pair for each file. */
  wholeTextFiles(paths: InputPaths, options: number | TextOptions = {}): Dataset<[string, string]> {
    const { partitions, encoding } = textOptions("wholeTextFiles", options);
    return this.read("wholeTextFiles", paths, wholeTextInput(encoding), partitions);
  }

  /** A `[path, bytes]` pair for each file. */
  binaryFiles(paths: InputPaths, partitions?: number): Dataset<[string, Uint8Array]> {
    return this.read("binaryFiles", paths, binaryInput, partitions);
  }

  /** The records of files in which every record has `length` bytes. */
  binaryRecords(paths: InputPaths, length: number, partitions?: number): Dataset<Uint8Array> {
    expectArgument(
      Number.isInteger(length) && length >= 1 && length <= 2 ** 26,
      "binaryRecords",
      "a length from 1 to 2^26",
      length,
    );
    return this.read("binaryRecords", paths, recordsInput(length), partitions);
  }

  /** The rows that `saveAsObjectFile` wrote. */
  objectFile<T = unknown>(paths: InputPaths, partitions?: number): Dataset<T> {
    return this.read("objectFile", paths, objectInput, partitions);
  }

  /** Wraps a value for tasks to read. Closures can use the driver's values anyway; for large ones see `broadcastFrom`. */
  broadcast<T>(value: T): Broadcast<T> {
    return new Broadcast(() => value);
  }

  /** Stores a dataset's rows once. A worker fetches them, and runs `build`, only when a task reads `value`. */
  broadcastFrom<R, T = R[]>(dataset: Dataset<R>, build?: (rows: R[]) => T): Promise<Broadcast<T>>;
  /** Runs `load` once, like `once`, and stores its result. A worker fetches it only when a task reads `value`. */
  broadcastFrom<T>(load: () => T | Promise<T>): Promise<Broadcast<T>>;
  broadcastFrom(
    source: Dataset<unknown> | (() => unknown),
    build = (rows: unknown[]): unknown => rows,
  ): Promise<Broadcast<unknown>> {
    const operation = this.session.lineage.operation("broadcastFrom");
    if (source instanceof Dataset) return broadcastRows(operation, source, build);
    expectFunction("broadcastFrom", source);
    return broadcastLoaded(operation, this.session, source);
  }

  /** Adds up whole numbers. */
  longAccumulator(name?: string): NumberAccumulator {
    return new SumAccumulator(this.session.lineage.operation("longAccumulator"), true, name);
  }

  doubleAccumulator(name?: string): NumberAccumulator {
    return new SumAccumulator(this.session.lineage.operation("doubleAccumulator"), false, name);
  }

  /** Gathers items, in the order of stages and partitions. */
  collectionAccumulator<T = unknown>(name?: string): Accumulator<T, T[]> {
    return new CustomAccumulator(this.session.lineage.operation("collectionAccumulator"), collectionRules<T>(), name);
  }

  /** Makes an accumulator that adds up by your own rules. */
  register<In, Total>(rules: AccumulatorRules<In, Total>, name?: string): Accumulator<In, Total> {
    return new CustomAccumulator(this.session.lineage.operation("register"), rules, name);
  }

  /** Lets instances of a class cross shuffles, caches and results. Without `codec` their public fields are copied. */
  registerClass<T extends object, Data>(type: Class<T>, codec?: ClassCodec<T, Data>): void {
    this.session.lineage.operation("registerClass").lineage.codec.classes.register(type, codec);
  }

  /** Runs `fn` on the coordinator, once, and gives every replay its result. All of a driver's I/O belongs in here. */
  once<T>(fn: () => T | Promise<T>): Promise<T> {
    expectFunction("sc.once", fn);
    const { lineage, vault } = this.session;
    return this.session.call<Uint8Array, T>({
      operation: lineage.operation("sc.once"),
      effects: true,
      execute: (run) =>
        run.remember(`once ${run.id}`, async () => {
          await run.fence();
          const result = await fn();
          return result === undefined ? new Uint8Array(0) : vault.seal(lineage.codec.pack(result));
        }),
      deliver: (sealed) => (sealed.length === 0 ? (undefined as T) : lineage.codec.unpack<T>(vault.unseal(sealed))),
    });
  }

  /** Runs `fn` over the given partitions, or all of them, and gives its result for each. */
  runJob<T, U>(
    dataset: Dataset<T>,
    fn: (rows: IterableIterator<T>) => U | Promise<U>,
    partitions?: readonly number[],
  ): Promise<U[]> {
    expectFunction("runJob", fn);
    const stage = new Stage<U>(this.session.lineage.operation("runJob"), {
      input: nodeOf("runJob", dataset),
      perform: async (task) => fn(await iteratorOver(await task.input<T>({ sync: true }), task)),
    });
    return dataset.runStage(stage, (results) => results, partitions && [...partitions]);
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

  private read<T>(operator: string, paths: InputPaths, format: InputFormat, partitions?: number): Dataset<T> {
    return this.wrap(fileSource(this.session.lineage.operation(operator), paths, format, partitions));
  }
}

function textOptions(operator: string, options: number | TextOptions): TextOptions {
  return typeof options === "number"
    ? { partitions: options }
    : checkOptions(operator, options, ["partitions", "encoding"]);
}
