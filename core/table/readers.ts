import type { InputPaths } from "../files/file-source.ts";
import { expectColumns } from "../formats/column-names.ts";
import { csvFormat } from "../formats/csv/format.ts";
import type { CsvOptions } from "../formats/csv/options.ts";
import { type ParquetOptions, parquetFormat } from "../formats/parquet/format.ts";
import { recordSource } from "../formats/records.ts";
import { type Schema, without } from "../formats/schema/types.ts";
import type { Operation } from "../lineage/lineage.ts";
import type { Node } from "../lineage/node.ts";
import { declared } from "./declared.ts";

/* The readers whose files say what their columns are. A zod schema may make anything of a row, so it ends that. */

const withFolders = (schema: Schema, folders: Schema): Schema => ({
  ...schema,
  ...without(folders, Object.keys(schema)),
});

export function csvTable(operation: Operation, paths: InputPaths, options: CsvOptions): Node {
  const source = recordSource(operation, paths, csvFormat(operation, options), options);
  if (options.schema || options.inferSchema === false) return source;
  declared.set(source, {
    async schema(run) {
      const { format: columns = [], folders } = (await source.planned(run)).plan;
      return withFolders(Object.fromEntries(columns.map(({ name, type }) => [name, type])), folders);
    },
  });
  return source;
}

export function parquetTable(operation: Operation, paths: InputPaths, options: ParquetOptions): Node {
  const format = parquetFormat(operation, options);
  const source = recordSource(operation, paths, format, options);
  const { schema, columns, timestamps = "exact", binaryAsString } = options;
  if (schema || timestamps !== "exact" || binaryAsString) return source;
  declared.set(source, {
    async schema(run) {
      const { partitions, plan } = await source.planned(run);
      const all = withFolders(await format.schemaOf(partitions, run), plan.folders);
      if (partitions.length === 0 || !columns) return all;
      expectColumns(columns, Object.keys(all), "The input");
      return Object.fromEntries(columns.map((name) => [name, all[name]]));
    },
    async parquet(run) {
      const { partitions, plan } = await source.planned(run);
      const stored = Object.keys(await format.schemaOf(partitions, run));
      const files = partitions.flat().flatMap(({ file, start }) => (start === 0 ? [file] : []));
      return { files, folders: without(plan.folders, stored) as typeof plan.folders };
    },
  });
  return source;
}
