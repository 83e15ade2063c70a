import { own } from "../base/codec/fields.ts";
import { type Schema, without } from "../base/schema/types.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { Run } from "../engine/lineage/run.ts";
import { type FolderChooser, type InputPaths, knownFilesOf } from "../files/file-source.ts";
import { avroFormat } from "../files/formats/avro/format.ts";
import type { AvroOptions } from "../files/formats/avro/options.ts";
import { expectColumns } from "../files/formats/column-names.ts";
import { csvFormat } from "../files/formats/csv/format.ts";
import type { CsvOptions } from "../files/formats/csv/options.ts";
import type { FolderTypes } from "../files/formats/folders/folder-types.ts";
import { type JsonOptions, jsonFormat } from "../files/formats/json/reader.ts";
import { parquetFormat } from "../files/formats/parquet/format.ts";
import type { ParquetOptions } from "../files/formats/parquet/options.ts";
import type { Origin } from "../files/formats/parquet/origin.ts";
import { type FileColumns, mergeShapes, type Shapes } from "../files/formats/parquet/shapes.ts";
import { pathColumnOf, recordSource } from "../files/formats/records.ts";
import { BadFile } from "../files/formats/schema-survey.ts";
import { pathColumnTaken } from "../files/formats/screen.ts";
import { WILDCARD } from "../files/globs.ts";
import { offerColumns } from "./columnar/source.ts";
import { type FileSchema, type ParquetFolder, type ParquetTable, parquetOf } from "./file-schema.ts";

/* The readers whose files say what their columns are. A zod schema may make anything of a row, so it ends that. */

const withFolders = (schema: Schema, folders: Schema): Schema => ({
  ...schema,
  ...without(folders, Object.keys(schema)),
});

/** The columns that rows have: those `stored` in the files and those of folders, or the ones that the user chose. */
function chosen(stored: Schema, folders: FolderTypes, options: AvroOptions): Schema {
  const [all, path] = [withFolders(stored, folders), pathColumnOf(options)];
  if (path && own(stored, path)) throw pathColumnTaken(path, "The input");
  if (!options.columns || Object.keys(all).length === 0) return all;
  expectColumns(options.columns, Object.keys(all), "The input");
  return Object.fromEntries([...options.columns, ...(path ? [path] : [])].map((name) => [name, all[name]]));
}

function declareSchema(source: Node, schema: Omit<FileSchema, "source">): void {
  source.schema = { source, ...schema };
}

function shapesOf(files: FileColumns[]): Shapes {
  // A file with no columns is what saving no rows leaves.
  const all = files.map(({ shapes }) => shapes).filter(({ size }) => size > 0);
  return all.length > 0 ? all.reduce(mergeShapes) : new Map();
}

export function csvTable(operation: Operation, paths: InputPaths, options: CsvOptions): Node {
  const source = recordSource(operation, paths, csvFormat(operation, options), options);
  if (options.schema || options.inferSchema === false) return source;
  offerColumns(source, { select: async (...rest) => (await import("./columnar/csv.ts")).selectCsv(options, ...rest) });
  declareSchema(source, {
    names: async (run) => (await source.planned(run)).plan.format?.map(({ name }) => name) ?? [],
    async columns(run) {
      const { format: columns = [], folders } = (await source.planned(run)).plan;
      return withFolders(Object.fromEntries(columns.map(({ name, type }) => [name, type])), folders);
    },
  });
  return source;
}

export function jsonTable(operation: Operation, paths: InputPaths, options: JsonOptions): Node {
  const source = recordSource(operation, paths, jsonFormat(options), options);
  if (options.schema || options.rejects) return source;
  offerColumns(source, {
    select: async (...rest) => (await import("./columnar/json.ts")).selectJson(options, ...rest),
  });
  return source;
}

export function avroTable(operation: Operation, paths: InputPaths, options: AvroOptions): Node {
  const format = avroFormat(operation, options);
  const source = recordSource(operation, paths, format, options);
  if (options.schema || (options.timestamps ?? "exact") !== "exact") return source;
  const surveyed = async (run: Run): Promise<{ schema: Schema } & Origin> => {
    const { partitions, plan } = await source.planned(run);
    const { heads, fault } = await format.survey(partitions, run);
    if (fault) throw new BadFile(fault);
    return { schema: chosen(plan.format, plan.folders, options), shapes: shapesOf(heads) };
  };
  declareSchema(source, { columns: async (run) => (await surveyed(run)).schema, origin: surveyed });
  return source;
}

export function parquetTable(
  operation: Operation,
  paths: InputPaths,
  options: ParquetOptions,
  chooseFolders?: FolderChooser,
): Node {
  const format = { ...parquetFormat(operation, options), chooseFolders };
  const source = recordSource(operation, paths, format, options);
  const { schema, timestamps = "exact", binaryAsString } = options;
  if (schema || timestamps !== "exact" || binaryAsString) return source;
  const surveyed = async (run: Run): Promise<ParquetTable & Origin & { fault?: string }> => {
    const { partitions, plan } = await source.planned(run);
    const { schema: found, heads, fault } = await format.survey(partitions, run);
    const stored = plan.format ?? found;
    // A table with no rows has no folders, and still has their columns.
    const all = partitions.length === 0 ? { ...(await source.listed(run)).folderTypes, ...plan.folders } : plan.folders;
    return {
      schema: chosen(stored, all as FolderTypes, options),
      shapes: shapesOf(heads),
      files: partitions.flat().flatMap(({ file, start }) => (start === 0 ? [file] : [])),
      folders: without(plan.folders, Object.keys(stored)) as FolderTypes,
      sources: heads,
      fault,
    };
  };
  const [path, ...others] = [paths].flat();
  const within: ParquetFolder["within"] = (reader, choose) =>
    parquetOf(parquetTable(reader, paths, options, choose)) as (run: Run) => Promise<ParquetTable>;
  const isFolder =
    others.length === 0 &&
    path !== undefined &&
    !WILDCARD.test(path) &&
    !path.includes(",") &&
    !options.rejects &&
    !knownFilesOf(operation.lineage).has(path);
  declareSchema(source, {
    folder: isFolder ? { id: source.id, path, types: options.types ?? {}, within } : undefined,
    async columns(run) {
      const { schema: found, fault } = await surveyed(run);
      if (fault) throw new BadFile(fault);
      return found;
    },
    origin: surveyed,
    parquet: surveyed,
  });
  return source;
}
