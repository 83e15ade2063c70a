import { readFileSync } from "node:fs";
import { defineJob, z } from "lambent";

/** Runs the queries in a JSON file, one after another, over a folder of Parquet tables. */
export default defineJob({
  params: z.object({ folder: z.string(), queries: z.string() }),
  async run(sc, { folder, queries }) {
    const list = await sc.once((): { tables: string[]; queries: string[] } =>
      JSON.parse(readFileSync(queries, "utf8")),
    );
    for (const table of list.tables) sc.parquetFile(`${folder}/${table}.parquet`).registerTempTable(table);
    const answers: { seconds: number; rows: unknown[][] }[] = [];
    const now = (): Promise<number> => sc.once(() => performance.now() / 1000);
    for (const query of list.queries) {
      const started = await now();
      const rows = await sc.sql(query).collect();
      answers.push({ seconds: (await now()) - started, rows: rows.map(Object.values) });
    }
    return answers;
  },
});
