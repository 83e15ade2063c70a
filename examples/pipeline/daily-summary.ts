import { defineJob, z } from "lambent";

const LAKE = process.env.LAKE ?? "lake";

/** Sums up again just the days that have gained rows, however late those came. */
export default defineJob({
  params: z.object({ lake: z.string().default(LAKE) }),
  triggers: { ingested: { after: "ingest-logs", params: { lake: LAKE } } },

  async run(sc, { lake }) {
    const batch = await sc.newFiles(`${lake}/requests/`, { name: "requests" });
    const days = [...new Set(batch.paths.flatMap((path) => /\/day=([\d-]+)\//.exec(path)?.[1] ?? []))].sort();
    if (days.length === 0) return { days };

    sc.parquetFile(`${lake}/requests`).registerTempTable("requests");
    await sc
      .sql(
        `SELECT day, count(*) AS requests, count_if(status >= 500) AS errors, sum(bytes) AS bytes
         FROM requests WHERE day IN (${days.map((_, i) => `$${i + 1}`)}) GROUP BY day`,
        days,
      )
      .saveAsParquetFile(`${lake}/summary`, { mode: "overwritePartitions", partitionBy: "day" });
    return { days };
  },
});
