import { defineJob } from "lambent";

export default defineJob({
  async run(sc) {
    const sums = await sc
      .range(0, 100)
      .map((n) => [n % 10, n])
      .reduceByKey((a, b) => a + b)
      .collect();
    return sums.sort((a, b) => a[0] - b[0]).map(([, sum]) => sum);
  },
});
