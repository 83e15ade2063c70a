import { defineJob, z } from "lambent";

/** A folder on your machine. To deploy it, set LAKE to a place such as s3://my-lake. */
const LAKE = process.env.LAKE ?? "lake";

const request = z.object({ time: z.coerce.date(), path: z.string(), status: z.number(), bytes: z.number() });

/** Adds the gzipped JSON logs that arrive in raw/ to a Parquet table with a folder for each day. */
export default defineJob({
  params: z.object({ lake: z.string().default(LAKE) }),
  triggers: { arrivals: { files: `${LAKE}/raw/`, params: { lake: LAKE } } },

  async run(sc, { lake }) {
    const batch = await sc.newFiles(`${lake}/raw/`, { name: "raw" });
    await sc
      .jsonFile(batch.paths, { schema: request })
      .map((row) => ({ ...row, day: row.time.toISOString().slice(0, 10) }))
      .saveAsParquetFile(`${lake}/requests`, { mode: "append", partitionBy: "day" });
    return { files: batch.paths.length };
  },
});
