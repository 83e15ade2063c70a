import { defineJob } from "lambent";

/** One key with forty million values. */
export default defineJob({
  run: (sc) =>
    sc
      .range(0, 40_000_000)
      .map((n) => ["all", n])
      .groupByKey()
      .mapValues((values) => {
        let [count, sum] = [0, 0];
        for (const value of values) {
          count++;
          sum += value;
        }
        return [count, sum];
      })
      .collect(),
});
