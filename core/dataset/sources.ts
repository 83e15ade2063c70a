import { expectArgument, expectPartitions } from "../base/errors/arguments.ts";
import { checkOptions } from "../base/errors/options.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { Session } from "../engine/lineage/session.ts";
import { fileSource, type InputFormat, type InputPaths } from "../files/file-source.ts";
import { binaryInput, objectInput, recordsInput } from "../files/formats/binary.ts";
import { textInput, wholeTextInput } from "../files/formats/text.ts";
import { pairedWithPath } from "../files/with-path.ts";
import { collectionSource, emptySource, rangeSource } from "./collections.ts";
import { ReadNode } from "./connector/reading.ts";
import type { Source } from "./connector/source.ts";
import type { Dataset } from "./dataset.ts";
import { nodeOf, unionOf } from "./operators/layout.ts";
import type { Row } from "./types.ts";

interface FileOptions {
  /** At least this many partitions. Left out, the count follows from the size of the files. */
  partitions?: number;
}

/** `withPath: true` gives `[path, row]` pairs. */
type Paired<Options> = Options & { withPath: true };
type Unpaired<Options> = number | (Options & { withPath?: false });
type MayPair<Options> = number | (Options & { withPath?: boolean });

interface TextOptions extends FileOptions {
  /** Such as `"windows-1252"`, for files with no byte-order mark that are not UTF-8. */
  encoding?: string;
}

/** The makers of datasets that every context has. */
export class Sources {
  /** @internal */
  declare readonly session: Session;
  /** @internal */
  declare readonly wrap: <T>(node: Node) => Dataset<T>;

  /** How many partitions `parallelize` and `range` make unless told: one for each worker, and at least 2. */
  get defaultParallelism(): number {
    return this.session.settings.parallelism;
  }

  /** `defaultParallelism`, but at most 2. */
  get defaultMinPartitions(): number {
    return Math.min(this.defaultParallelism, 2);
  }

  /** The rows of a connector's source. All of the job's actions see the same ones. */
  read<T>(source: Source<T>): Dataset<T> {
    const found = source?.kind ?? typeof source;
    expectArgument(found === "source", "sc.read", "a source, such as defineSource gives", found);
    return this.wrap(new ReadNode(this.session.lineage.operation("read", source.definition), this.session, source));
  }

  /** A dataset of rows that the driver has. */
  parallelize<T extends Row>(rows: Iterable<T>, partitions: number = this.defaultParallelism): Dataset<T> {
    expectArgument(Symbol.iterator in Object(rows), "parallelize", "an array or another iterable", rows);
    const all = [...rows];
    const operation = this.session.lineage.operation("parallelize", all);
    return this.wrap(collectionSource(operation, all, expectPartitions("parallelize", partitions)));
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

  /** The datasets' partitions, one after another. Duplicates stay. */
  union<T>(datasets: readonly Dataset<T>[]): Dataset<T>;
  union<T>(...datasets: Dataset<T>[]): Dataset<T>;
  union(...datasets: unknown[]): Dataset<unknown> {
    const nodes = datasets.flat().map((dataset) => nodeOf("union", dataset));
    return this.wrap(unionOf(this.session.lineage.operation("union"), nodes));
  }

  /** The lines of a file, a folder, a glob or a comma-separated list of those, on disk or at `s3://`. */
  textFile(paths: InputPaths, options: Paired<TextOptions>): Dataset<[path: string, line: string]>;
  textFile(paths: InputPaths, options?: Unpaired<TextOptions>): Dataset<string>;
  textFile(paths: InputPaths, options: MayPair<TextOptions>): Dataset<string | [path: string, line: string]>;
  textFile(paths: InputPaths, options: MayPair<TextOptions> = {}): Dataset<unknown> {
    const checked = fileOptions("textFile", options, ["encoding", "withPath"]);
    return this.fromFiles("textFile", paths, textInput(checked.encoding), checked);
  }

  /** A `[path, text]` pair for each file. */
  wholeTextFiles(paths: InputPaths, options: number | TextOptions = {}): Dataset<[string, string]> {
    const checked = fileOptions("wholeTextFiles", options, ["encoding"]);
    return this.fromFiles("wholeTextFiles", paths, wholeTextInput(checked.encoding), checked);
  }

  /** A `[path, bytes]` pair for each file. */
  binaryFiles(paths: InputPaths, partitions?: number): Dataset<[string, Uint8Array]> {
    return this.fromFiles("binaryFiles", paths, binaryInput, { partitions });
  }

  /** The records of files in which every record has `length` bytes. */
  binaryRecords(paths: InputPaths, length: number, options: Paired<FileOptions>): Dataset<[path: string, Uint8Array]>;
  binaryRecords(paths: InputPaths, length: number, options?: Unpaired<FileOptions>): Dataset<Uint8Array>;
  binaryRecords(paths: InputPaths, length: number, options: MayPair<FileOptions> = {}): Dataset<unknown> {
    expectArgument(
      Number.isInteger(length) && length >= 1 && length <= 2 ** 26,
      "binaryRecords",
      "a length from 1 to 2^26",
      length,
    );
    return this.fromFiles(
      "binaryRecords",
      paths,
      recordsInput(length),
      fileOptions("binaryRecords", options, ["withPath"]),
    );
  }

  /** The rows that `saveAsObjectFile` wrote. */
  objectFile<T = unknown>(paths: InputPaths, options: Paired<FileOptions>): Dataset<[path: string, T]>;
  objectFile<T = unknown>(paths: InputPaths, options?: Unpaired<FileOptions>): Dataset<T>;
  objectFile(paths: InputPaths, options: MayPair<FileOptions> = {}): Dataset<unknown> {
    return this.fromFiles("objectFile", paths, objectInput, fileOptions("objectFile", options, ["withPath"]));
  }

  private fromFiles<T>(
    operator: string,
    paths: InputPaths,
    format: InputFormat,
    { partitions, withPath = false }: FileOptions & { withPath?: boolean },
  ): Dataset<T> {
    expectArgument(typeof withPath === "boolean", operator, "true or false for withPath, which gives pairs", withPath);
    const operation = this.session.lineage.operation(operator);
    return this.wrap(fileSource(operation, paths, withPath ? pairedWithPath(format) : format, partitions));
  }
}

function fileOptions<Options extends FileOptions>(
  operator: string,
  options: number | Options,
  names: (keyof Options & string)[],
): Options {
  return typeof options === "number"
    ? ({ partitions: options } as Options)
    : checkOptions(operator, options, ["partitions", ...names]);
}
