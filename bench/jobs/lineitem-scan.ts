import { defineJob, z } from "lambent";

type Item = { l_returnflag: string; l_quantity: number; l_discount: number };

/** The quantity that was sold at a discount of 5% or more, for each flag in turn. */
export default defineJob({
  params: z.object({ input: z.string() }),
  async run(sc, { input }) {
    const sums = await sc
      .parquetFile<Item>(input, { columns: ["l_returnflag", "l_quantity", "l_discount"] })
      .filter((item) => item.l_discount >= 0.05)
      .map((item) => [item.l_returnflag, item.l_quantity])
      .reduceByKey((a, b) => a + b)
      .collect();
    return sums.sort(([a], [b]) => (a < b ? -1 : 1)).map(([, sum]) => sum);
  },
});
