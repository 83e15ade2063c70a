import { createTestContext } from "lambent/testing";
import { expect, test } from "vitest";

const add = (a, b) => a + b;
const pairs = (sc) => sc.range(0, 10).map((n) => [n % 3, n]);

const PLANS = {
  "word-count": (sc) =>
    sc
      .textFile("books/")
      .flatMap((line) => line.split(" "))
      .map((word) => [word, 1])
      .reduceByKey(add)
      .sortBy(([, count]) => count),
  "partitioner-fits": (sc) =>
    pairs(sc)
      .partitionBy(4)
      .mapValues((n) => n + 1)
      .reduceByKey(add),
  "partitioner-lost": (sc) =>
    pairs(sc)
      .partitionBy(4)
      .map((pair) => pair)
      .reduceByKey(add, 4),
  "join-one-side-in-place": (sc) => pairs(sc).reduceByKey(add, 3).join(pairs(sc)),
  "join-of-a-shared-shuffle": (sc) => {
    const sums = pairs(sc).reduceByKey(add);
    return sums.join(sums.filter(([key]) => key > 0));
  },
  "cache-and-union": (sc) => {
    const cached = pairs(sc).setName("pairs").cache();
    return cached.union(cached.distinct()).repartition(5);
  },
};

test.each(Object.keys(PLANS))("the plan of %s", async (name) => {
  await expect(`${PLANS[name](createTestContext()).toDebugString()}\n`).toMatchFileSnapshot(`plans/${name}.txt`);
});
