import { expectArgument } from "../base/errors/arguments.ts";
import { checkOptions, expectNames } from "../base/errors/options.ts";
import { type SaveOptions, saveFolder } from "../dataset/actions/save.ts";
import type { DatasetImpl } from "../dataset/dataset-impl.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import type { Run } from "../engine/lineage/run.ts";
import type { Compression } from "../files/compression/codecs.ts";
import { checkSeparator } from "../files/formats/csv/options.ts";
import { type CsvWriteOptions, csvOutput } from "../files/formats/csv/writer.ts";
import { savedTypesFile } from "../files/formats/folders/saved-types.ts";
import { jsonOutput } from "../files/formats/json/writer.ts";
import { parquetOutput } from "../files/formats/parquet/format.ts";
import type { ParquetCompression } from "../files/formats/parquet/options.ts";
import type { FolderOptions } from "../files/output.ts";
import { columnarOutput } from "./columnar/output.ts";
import { parquetOf } from "./file-schema.ts";
import { inferNames, inferTarget } from "./inference.ts";
import type { SchemaOptions } from "./schema-options.ts";

interface TableSaveOptions<Packing = Compression | "none"> extends SaveOptions<Packing> {
  /** Columns to keep in the names of folders, as `year=2025/`, and not in the files. */
  partitionBy?: string | readonly string[];
}

const TABLE_OPTIONS = ["mode", "compression", "partitionBy"] as const;

/** Actions that write records as a folder with a file for each partition. It appears whole, with `_SUCCESS`, or not at all. */
export class TableSaves {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** A line of JSON for each row. A bigint keeps its digits. */
  saveAsJsonFile(folder: string, options: TableSaveOptions = {}): Promise<void> {
    const operation = this.impl.operation("saveAsJsonFile");
    const checked = tableOptions(operation, options, []);
    const { node } = this.impl;
    const direct = columnarOutput(node, {
      encoding: { format: "json" },
      partitionBy: checked.partitionBy,
      schemaOf: node.schema?.columns,
    });
    return saveFolder(this.impl, operation, folder, jsonOutput, { ...checked, direct });
  }

  /** Rows that are objects, under the same header in every file, or rows that are arrays. */
  saveAsCsvFile(folder: string, options: TableSaveOptions & CsvWriteOptions = {}): Promise<void> {
    const operation = this.impl.operation("saveAsCsvFile", options);
    const checked = tableOptions(operation, options, ["separator", "header", "columns", "escapeFormulas", "bom"]);
    const { columns, separator = ",", partitionBy } = checked;
    checkSeparator(operation.name, separator);
    expectNames(operation.name, "columns", columns);
    const names = inferNames(operation, this.impl.node, columns);
    const columnsOf = async (run: Run): Promise<string[]> =>
      (await names.find(run)).filter((name) => !partitionBy.includes(name));
    const { node } = this.impl;
    const schemaOf = checked.escapeFormulas ? undefined : node.schema?.columns;
    const direct = columnarOutput(node, { encoding: { format: "csv", separator }, partitionBy, columns, schemaOf });
    return saveFolder(this.impl, operation, folder, csvOutput(columnsOf, checked), { ...checked, direct }, names);
  }

  /** Rows that are objects. Every file has the same schema: the one given, or one inferred from all the rows. */
  saveAsParquetFile(folder: string, options: TableSaveOptions<ParquetCompression> & SchemaOptions = {}): Promise<void> {
    const operation = this.impl.operation("saveAsParquetFile");
    const { compression = "snappy", mode, partitionBy } = tableOptions(operation, options, ["schema", "types"]);
    const known = ["snappy", "gzip", "zstd", "none"].includes(compression);
    expectArgument(known, operation.name, 'the compression "snappy", "gzip", "zstd" or "none"', compression);
    const target = inferTarget(operation, this.impl.node, options, partitionBy);
    const isCopy = parquetOf(this.impl.node) !== undefined && !options.schema && !options.types;
    const format = parquetOutput(target.find, compression, isCopy ? { except: partitionBy } : undefined);
    const sidecar: FolderOptions["sidecar"] = async (folders, run) =>
      folders.size > 0 ? savedTypesFile(folders, await target.whole(run)) : undefined;
    const schemaOf = options.schema || options.types ? undefined : target.whole;
    const direct = columnarOutput(target.rows, {
      encoding: { format: "parquet", compression },
      partitionBy,
      schemaOf,
    });
    return saveFolder(this.impl, operation, folder, format, { mode, partitionBy, sidecar, direct }, target);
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
