import type { Lineage } from "../engine/lineage/lineage.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { InputPaths } from "../files/file-source.ts";
import type { ParquetOptions } from "../files/formats/parquet/options.ts";
import { pathColumnOf } from "../files/formats/records.ts";
import { identifier } from "./database.ts";
import { parquetTable } from "./readers.ts";
import { SqlNode } from "./sql-node.ts";
import type { SqlParams } from "./sql-params.ts";
import { TempTable } from "./temp-table.ts";

const TABLE = "parquetFile";

export interface WhereOptions {
  /** A condition in SQL. Folders and row groups that cannot meet it are not read. */
  where?: string;
  /** Bound to the `?`, `$1` or `$name` in `where`. */
  params?: SqlParams;
}

/** The rows of Parquet files that meet a condition. It is a query, and so prunes as one does. */
export function parquetWhere(
  lineage: Lineage,
  paths: InputPaths,
  { columns, ...options }: ParquetOptions,
  where: string,
  params: SqlParams,
): Node {
  const reading = lineage.operation("parquetFile");
  const table = new TempTable(reading, TABLE, parquetTable(reading, paths, options), {});
  const list = columns ? [...columns, pathColumnOf(options) ?? []].flat().map(identifier) : ["*"];
  const query = `SELECT ${list.join(", ")} FROM ${TABLE} WHERE (${where}\n)`;
  return new SqlNode(lineage.operation("parquetFile"), query, params, [table]);
}
