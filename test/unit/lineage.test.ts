import { createTestContext } from "lambent/testing";
import { expect, test } from "vitest";

const repeated = (times, start, step) => Array.from({ length: times }).reduce((dataset) => step(dataset), start);

test("a chain of 10,000 per-record operators runs", async () => {
  expect(
    await repeated(10_000, createTestContext().range(0, 2), (numbers) => numbers.map((n) => n + 1)).collect(),
  ).toEqual([10_000, 10_001]);
});

test("a chain of partition operators runs up to its limit, past which cache() is the remedy", async () => {
  const lengthen = (times, start) => repeated(times, start, (numbers) => numbers.mapPartitions((rows) => rows));
  const long = lengthen(990, createTestContext().range(0, 2));
  expect(await long.count()).toBe(2);
  await expect(lengthen(20, long).count()).rejects.toThrow("Call cache() every few rounds");
  expect(await lengthen(20, long.cache()).count()).toBe(2);
});

test("a union built in a long loop, and a long chain of shuffles and caches, run", async () => {
  const sc = createTestContext();
  expect(
    await repeated(1500, sc.emptyRDD(), (all) => all.union(sc.parallelize([1], 1)))
      .coalesce(2)
      .count(),
  ).toBe(1500);
  expect(await repeated(600, sc.parallelize([1], 1), (numbers) => numbers.repartition(1).cache()).collect()).toEqual([
    1,
  ]);
});
