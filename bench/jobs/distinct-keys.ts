import { defineJob } from "lambent";

/** Twenty million different keys, each twice, in one partition on both sides of the shuffle. */
export default defineJob({
  run: (sc) =>
    sc
      .range(0, 40_000_000, { partitions: 1 })
      .map((n) => [`key-${n % 20_000_000}`, 1])
      .reduceByKey((a, b) => a + b, 1)
      .values()
      .countByValue(),
});
