import { defineJob } from "lambent";

/** Grouping by the key that pairs have, and by a key worked out from each row. */
export default defineJob({
  async run(sc) {
    const fruit = sc.parallelize([
      ["apfel", 1],
      ["banane", 2],
      ["apfel", 4],
    ]);
    const amount = ([, portions]: [string, number]): string =>
      portions >= 2 ? "at least two of them" : "less than two healthy portions";

    return { byName: await fruit.groupByKey().collect(), byAmount: await fruit.groupBy(amount).collect() };
  },
});
