import { defineJob, z } from "lambent";

/** A shuffle of little data from many map tasks, into `reducers` partitions or as many as its size deserves. */
export default defineJob({
  params: z.object({ maps: z.number(), reducers: z.number().optional() }),
  run: (sc, { maps, reducers }) =>
    sc
      .range(0, 10 * maps, { partitions: maps })
      .map((n) => [n % 50_000, 1])
      .reduceByKey((a, b) => a + b, reducers)
      .values()
      .sum(),
});
