import { expect, test } from "vitest";
import { target } from "../support/target.ts";
import { jobFile } from "../support/temporary.ts";

/** The result, and each stage that ran as `operator (role) x tasks`. */
async function run(body, conf?) {
  const { result, stages } = await target.run(jobFile(body), { conf });
  return { result, stages: stages.map(({ label, tasks }) => `${label.replace(/ at job.ts:\d+/, "")} x ${tasks}`) };
}

test("small shuffle partitions are merged, unless their count was given", async () => {
  const { result } = await run(`
    const pairs = sc.range(0, 100, { partitions: 10 }).map((n) => [n, n]);
    return [await pairs.groupByKey().getNumPartitions(), await pairs.groupByKey(10).getNumPartitions()];`);
  expect(result).toEqual([1, 10]);
});

test("a partition count that is open grows with the measured size", async () => {
  const body = "return sc.parallelize([0], 1).flatMap(() => Array(20_000).keys()).distinct().getNumPartitions();";
  expect((await run(body, { "shuffle.partitionBytes": "32k" })).result).toBeGreaterThan(3);
});

test("a shuffle is skipped where the partitioner fits, and reused by later actions", async () => {
  const { result, stages } = await run(`
    const sums = sc.range(0, 100).map((n) => [n % 5, n]).reduceByKey((a, b) => a + b, 3);
    return [await sums.count(), await sums.join(sums.mapValues((n) => -n)).reduceByKey((a) => a).lookup(1)];`);
  expect(result).toEqual([5, [[970, -970]]]);
  expect(stages).toEqual(["reduceByKey (shuffle) x 2", "count x 3", "lookup x 1"]);
});

test("a join broadcasts a small side, and what follows still finds each key in one place", async () => {
  const { result, stages } = await run(`
    const joined = sc.range(0, 60_000, { partitions: 3 }).map((n) => [n % 4, n]).leftOuterJoin(sc.parallelize([[0, "a"], [1, "b"], [1, "c"]], 1));
    return [await joined.count(), await joined.mapValues(() => 1).reduceByKey((a, b) => a + b).sortByKey(true, 1).collect()];`);
  expect(result).toEqual([
    75_000,
    [
      [0, 15_000],
      [1, 30_000],
      [2, 15_000],
      [3, 15_000],
    ],
  ]);
  expect(stages.slice(0, 3)).toEqual(["leftOuterJoin (shuffle) x 1", "count x 3", "reduceByKey (shuffle) x 3"]);
});

test("a join's partition with a hot key is split", async () => {
  const { result } = await run(
    `const skewed = sc.range(0, 40_000, { partitions: 4 }).map((n) => [n % 10 === 0 ? n : "hot", n]);
    const joined = skewed.join(sc.parallelize([["hot", 1], [10, 2]]));
    const sizes = await joined.mapPartitions((rows) => [[...rows].length]).collect();
    return [sizes.reduce((a, b) => a + b), Math.max(...sizes) < 10_000];`,
    { "shuffle.partitionBytes": "64k", "join.broadcastBytes": 0 },
  );
  expect(result).toEqual([36_001, true]);
});

test("take reads only the partitions and the rows that it needs", async () => {
  const { result, stages } = await run(`
    const seen = sc.longAccumulator();
    const rows = sc.range(0, 1e12, { partitions: 100 }).map((n) => { seen.add(1); return n; });
    return [await rows.take(3), seen.value, await sc.range(0, 100, { partitions: 100 }).filter((n) => n > 2).first()];`);
  expect(result).toEqual([[0, 1, 2], 3, 3]);
  expect(stages).toEqual(["take x 1", "first x 5"]);
});

test("a sort followed by take is a top-k: nothing is sampled, and few rows move", async () => {
  const { result, stages } = await target.run(
    jobFile("return sc.range(0, 200_000).sortBy((n) => n % 1000, false).map((n) => -n).take(3);"),
  );
  expect(result).toEqual([-999, -1999, -2999]);
  expect(stages.map(({ tasks }) => tasks)).toEqual([2, 1]);
  expect(stages[0].bytesWritten).toBeLessThan(100);
});

test("a wide shuffle takes two levels, and gives the same rows in the same order", async () => {
  const body =
    "return sc.range(0, 90, { partitions: 9 }).map((n) => [n % 9, n]).partitionBy(9).values().glom().collect();";
  const { result, stages } = await run(body, { "shuffle.maxDirectReads": 20, "shuffle.inlineBytes": 0 });
  expect(result).toEqual(Array.from({ length: 9 }, (_, key) => Array.from({ length: 10 }, (_, i) => key + 9 * i)));
  expect(stages).toEqual(["partitionBy (shuffle) x 9", "partitionBy (relay) x 9", "collect x 9"]);
});
