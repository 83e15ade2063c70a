import { defineJob, z } from "lambent";

/** Counts the rows of a query over the Parquet tables at these paths. */
export default defineJob({
  params: z.object({ tables: z.record(z.string(), z.string()), query: z.string() }),
  run(sc, { tables, query }) {
    for (const [name, path] of Object.entries(tables)) sc.parquetFile(path).registerTempTable(name);
    return sc.sql(query).count();
  },
});
