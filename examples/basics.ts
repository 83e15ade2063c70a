import { type Dataset, defineJob } from "lambent";

const plusHalf = (numbers: Dataset<number>): Dataset<number> => numbers.map((n) => n + 0.5);

/** Transformations, set operations, aggregation and caching, on a few rows. */
export default defineJob({
  async run(sc) {
    const numbers = sc.parallelize([1, 2, 3, 4]);
    const letters = sc.parallelize(["Hi, there!"]).flatMap((text) => text.split(""));
    const drinks = sc.parallelize(["coffee", "coffee", "panda", "monkey", "tea"]);
    const others = sc.parallelize(["coffee", "monkey", "kitty"]);

    // A sum and a count in one pass.
    const [sum, count] = await numbers.aggregate(
      [0, 0],
      ([sum, count], n) => [sum + n, count + 1],
      (a, b) => [a[0] + b[0], a[1] + b[1]],
    );

    // The second action reads what the first one stored.
    const shifted = numbers.map((n) => n + 3).persist("DISK_ONLY");
    const cached = { count: await shifted.count(), rows: await shifted.collect() };
    shifted.unpersist();

    return {
      halves: await plusHalf(sc.parallelize([30, 21, 11, 10, 65])).collect(),
      squares: await numbers.map((n) => n * n).collect(),
      withoutOne: await numbers.filter((n) => n !== 1).collect(),
      letters: { first: await letters.first(), count: await letters.count() },
      numbered: await sc.parallelize(["I like", "you", "very much"]).zipWithIndex().collect(),
      distinct: await drinks.distinct().collect(),
      union: await drinks.union(others).collect(),
      intersection: await drinks.intersection(others).collect(),
      subtract: await drinks.subtract(others).collect(),
      sum: await numbers.reduce((a, b) => a + b),
      average: sum / count,
      cached,
    };
  },
});
