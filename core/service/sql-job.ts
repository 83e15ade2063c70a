/* The job behind `lambent sql`. It returns the text to print. */

import { LambentError } from "../base/errors/lambent-error.ts";
import type { Context } from "../dataset/context.ts";
import type { Dataset } from "../dataset/dataset.ts";
import { defineJob } from "../dataset/define-job.ts";
import { csvLineWriter } from "../files/formats/csv/writer.ts";
import { jsonOf } from "../files/formats/json/writer.ts";
import { renderRows, renderSchema } from "../table/render.ts";
import type { SqlRequest } from "./sql-request.ts";

type Rows = Dataset<Record<string, unknown>>;

const [GRID_ROWS, PREVIEW_ROWS, CELL_WIDTH] = [1000, 10, 80];

export const sqlJob = defineJob({
  async run(sc, params): Promise<string> {
    const request: SqlRequest = JSON.parse(params.request as string);
    const { query, tables, values, save, format } = request;
    let rows: Rows | undefined;
    for (const [name, path] of Object.entries(tables)) {
      rows = await open(sc, path, request);
      rows.registerTempTable(name);
    }
    if (query !== undefined) rows = sc.sql(query, values);
    if (!save) return printed(rows as Rows, request);
    const { folder, ...options } = save;
    const method = format === "csv" ? "saveAsCsvFile" : format === "json" ? "saveAsJsonFile" : "saveAsParquetFile";
    await rows?.[method](folder, options);
    return "";
  },
});

async function open(sc: Context, path: string, { inputFormat }: SqlRequest): Promise<Rows> {
  const kind = inputFormat ?? (await sc.kindAt(path));
  if (kind) return sc[`${kind}File`](path);
  throw new LambentError(
    "input",
    `The format of ${path} cannot be told from its names or its first bytes. Pass --input-format.`,
  );
}

async function printed(all: Rows, { query, format, limit: given }: SqlRequest): Promise<string> {
  const limit = given ?? (query === undefined ? PREVIEW_ROWS : format === "grid" ? GRID_ROWS : undefined);
  const taken = await (limit === undefined ? all.collect() : all.take(limit + 1));
  const rows = taken.slice(0, limit);
  if (format === "json") return rows.length > 0 ? `[\n${rows.map((row) => jsonOf(row)).join(",\n")}\n]` : "[]";
  const names = await all.columnNames();
  if (format === "grid") {
    const grid = renderRows(rows, taken.length > rows.length, CELL_WIDTH, names);
    return query === undefined ? `${renderSchema(await all.inferSchema())}\n\n${grid}` : grid;
  }
  return [names, ...rows.map((row) => names.map((name) => row[name]))].map(csvLineWriter({})).join("\n");
}
