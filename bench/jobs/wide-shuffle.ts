import { defineJob } from "lambent";

/** A thousand map tasks, each with something for each of a thousand reducers. */
export default defineJob({
  run: (sc) =>
    sc
      .range(0, 1_000_000, { partitions: 1000 })
      .map((n) => [n % 1000, n])
      .partitionBy(1000)
      .values()
      .sum(),
});
