import { expectArgument } from "../../base/errors/arguments.ts";
import { checkOptions, expectNames } from "../../base/errors/options.ts";
import type { Compression } from "../../files/compression/codecs.ts";
import type { SaveMode } from "../../files/destination.ts";
import { type FolderOptions, folderWriter, type OutputFormat } from "../../files/output.ts";
import { objectOutput } from "../../files/formats/binary.ts";
import { checkSeparator } from "../../files/formats/csv/options.ts";
import { type CsvWriteOptions, csvOutput } from "../../files/formats/csv/writer.ts";
import { savedTypesFile } from "../../files/formats/folders/saved-types.ts";
import { jsonOutput } from "../../files/formats/json/writer.ts";
import { type ParquetCompression, parquetOutput } from "../../files/formats/parquet/format.ts";
import { textOutput } from "../../files/formats/text.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Run } from "../../engine/lineage/run.ts";
import { declared } from "../../table/file-schema.ts";
import { type Inferred, inferNames, inferTarget, type SchemaOptions } from "../../table/inference.ts";
import { DatasetBase } from "../dataset-impl.ts";

interface SaveOptions<Packing = Compression | "none"> {
  /** What to do if the folder exists: fail, which is the default, replace what it holds, or add to that. */
  mode?: SaveMode;
  compression?: Packing;
}

interface TableSaveOptions<Packing = Compression | "none"> extends SaveOptions<Packing> {
  /** Columns to keep in the names of folders, as `year=2025/`, and not in the files. */
  partitionBy?: string | readonly string[];
}

const TABLE_OPTIONS = ["mode", "compression", "partitionBy"] as const;

/** Actions that write a folder with a file for each partition. It appears whole, with `_SUCCESS`, or not at all. */
export class SaveActions<T> extends DatasetBase<T> {
  /** A line for each row: a string as it is, and arrays and objects as JSON. */
  saveAsTextFile(folder: string, options: SaveOptions = {}): Promise<void> {
    checkOptions("saveAsTextFile", options, ["mode", "compression"]);
    return this.save(this.operation("saveAsTextFile"), folder, textOutput, options);
  }

  /** In Lambent's own binary format, which keeps types. `sc.objectFile` reads it. */
  saveAsObjectFile(folder: string, options: Pick<SaveOptions, "mode"> = {}): Promise<void> {
    checkOptions("saveAsObjectFile", options, ["mode"]);
    return this.save(this.operation("saveAsObjectFile"), folder, objectOutput, options);
  }

  /** A line of JSON for each row. A bigint keeps its digits. */
  saveAsJsonFile(folder: string, options: TableSaveOptions = {}): Promise<void> {
    const operation = this.operation("saveAsJsonFile");
    return this.save(operation, folder, jsonOutput, tableOptions(operation, options, []));
  }

  /** Rows that are objects, under the same header in every file, or rows that are arrays. */
  saveAsCsvFile(folder: string, options: TableSaveOptions & CsvWriteOptions = {}): Promise<void> {
    const operation = this.operation("saveAsCsvFile", options);
    const checked = tableOptions(operation, options, ["separator", "header", "columns", "escapeFormulas", "bom"]);
    const { columns, separator = ",", partitionBy } = checked;
    checkSeparator(operation.name, separator);
    expectNames(operation.name, "columns", columns);
    const names = inferNames(operation, this.node, columns);
    const columnsOf = async (run: Run): Promise<string[]> =>
      (await names.find(run)).filter((name) => !partitionBy.includes(name));
    return this.save(operation, folder, csvOutput(columnsOf, checked), checked, names);
  }

  /** Rows that are objects. Every file has the same schema: the one given, or one inferred from all the rows. */
  saveAsParquetFile(folder: string, options: TableSaveOptions<ParquetCompression> & SchemaOptions = {}): Promise<void> {
    const operation = this.operation("saveAsParquetFile");
    const { compression = "snappy", mode, partitionBy } = tableOptions(operation, options, ["schema", "types"]);
    const known = ["snappy", "gzip", "zstd", "none"].includes(compression);
    expectArgument(known, operation.name, 'the compression "snappy", "gzip", "zstd" or "none"', compression);
    const target = inferTarget(operation, this.node, options, partitionBy);
    const isCopy = declared.get(this.node)?.parquet !== undefined && !options.schema && !options.types;
    const format = parquetOutput(target.find, compression, isCopy ? { except: partitionBy } : undefined);
    const sidecar: FolderOptions["sidecar"] = async (folders, run) =>
      folders.size > 0 ? savedTypesFile(folders, await target.whole(run)) : undefined;
    return this.save(operation, folder, format, { mode, partitionBy, sidecar }, target);
  }

  /** @internal */
  save<Plan>(
    operation: Operation,
    folder: string,
    format: OutputFormat<T, Plan>,
    options: FolderOptions,
    inferred?: Inferred<unknown>,
  ): Promise<void> {
    const node = inferred?.rows ?? this.node;
    const write = folderWriter(operation, node, folder, format, {
      sidecar: async (folders) => savedTypesFile(folders),
      ...options,
    });
    return this.act({
      operation,
      traits: [folder, options.mode, options.compression, options.partitionBy],
      effects: true,
      node,
      async execute(run) {
        await write(run);
        await inferred?.release(run);
      },
    });
  }
}

function tableOptions<Options extends TableSaveOptions<string>>(
  { name: operator }: Operation,
  options: Options,
  names: readonly (keyof Options & string)[],
): Omit<Options, "partitionBy"> & { partitionBy: string[] } {
  const partitionBy = [checkOptions(operator, options, [...TABLE_OPTIONS, ...names]).partitionBy ?? []].flat();
  expectNames(operator, "partitionBy", partitionBy);
  expectArgument(!partitionBy.includes(""), operator, "partitionBy to name columns", partitionBy);
  return { ...options, partitionBy };
}
