import { createTestContext } from "lambent/testing";
import { describe, expect, test } from "vitest";
import { binomial, hypergeometric, poisson } from "../../core/base/stats/draws.ts";
import { seededRandom } from "../../core/base/stats/random.ts";

const sc = createTestContext();
const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const meanOf = (values) => values.reduce((a, b) => a + b, 0) / values.length;

/** Seeds are fixed, so four standard deviations is a bound on bias and not a source of flakiness. */
const expectNear = (actual, mean, variance) => expect(Math.abs(actual - mean)).toBeLessThan(4 * Math.sqrt(variance));

/** Pearson's test that each of `kinds` numbers came up equally often. */
function expectUniform(picks, kinds) {
  const counts = times(kinds, (kind) => picks.filter((pick) => pick === kind).length);
  const expected = picks.length / kinds;
  const chiSquare = counts.reduce((sum, count) => sum + (count - expected) ** 2 / expected, 0);
  expect(chiSquare).toBeLessThan(kinds - 1 + 4 * Math.sqrt(2 * (kinds - 1)));
}

describe.each(
  Object.entries({
    sample: (rows) => rows.sample(false, 0.3, 5),
    "sample with replacement": (rows) => rows.sample(true, 1.5, 5),
    randomSplit: (rows) => rows.randomSplit([1, 2], 5)[1],
    sampleByKey: (rows) => rows.keyBy((n) => `${n % 2}`).sampleByKey(false, { 0: 0.2, 1: 0.7 }, 5),
    sampleByKeyExact: (rows) => rows.keyBy((n) => `${n % 2}`).sampleByKeyExact(true, { 0: 0.2, 1: 0.7 }, 5),
    repartition: (rows) => rows.repartition(5),
    zipWithIndex: (rows) => rows.zipWithIndex(),
    zipWithUniqueId: (rows) => rows.zipWithUniqueId(),
  }),
)("%s after a shuffle", (_, operator) => {
  function build(conf = {}, fault = () => {}) {
    const shaky = (rows) => rows.filter(() => fault() ?? true);
    const numbers = shaky(createTestContext({ conf }).range(0, 3000, { partitions: 4 }));
    const shuffled = shaky(numbers.groupBy((n) => n % 97, 3).flatMap(([, all]) => all));
    return shaky(operator(shuffled)).glom();
  }

  test("gives the same rows on every evaluation", async () => {
    const rows = build();
    const first = await rows.collect();
    expect(first.flat().length).toBeGreaterThan(500);
    expect(await rows.collect()).toEqual(first);
    rows.cleanShuffleDependencies();
    expect(await rows.collect()).toEqual(first);
  });

  test("gives the same rows when tasks spill, fail halfway and are retried", async () => {
    let [calls, faults] = [0, 0];
    const shaken = build({ "task.attempts": 50, "task.bufferBytes": 2000 }, () => {
      if (++calls % 2311 === 0 && ++faults < 12) throw new Error("A planned fault.");
    });
    expect(await shaken.collect()).toEqual(await build().collect());
    expect(faults).toBeGreaterThan(2);
  });
});

test("a sample with no seed is fixed when it is defined", async () => {
  const [one, another] = times(2, () => sc.range(0, 500).sample(false, 0.5));
  expect(await one.collect()).toEqual(await one.collect());
  expect(await one.collect()).not.toEqual(await another.collect());
});

test("sample keeps each row with the given chance, independently in each partition", async () => {
  const kept = await sc.range(0, 40_000, { partitions: 2 }).sample(false, 0.3, 1).collect();
  expectNear(kept.length, 12_000, 40_000 * 0.3 * 0.7);
  const inBoth = kept.length - new Set(kept.map((n) => n % 20_000)).size;
  expectNear(inBoth, 20_000 * 0.09, 20_000 * 0.09 * 0.91);
});

test("sample with replacement repeats each row a Poisson number of times", async () => {
  const copies = await sc.range(0, 20_000).sample(true, 2, 1).countByValue();
  for (const [count, chance] of [1, 2, 2, 4 / 3].map((factor, i) => [i, factor * Math.exp(-2)])) {
    const rows = times(20_000, (n) => copies.get(n) ?? 0).filter((each) => each === count).length;
    expectNear(rows, 20_000 * chance, 20_000 * chance * (1 - chance));
  }
});

test("randomSplit shares the rows out by weight", async () => {
  const parts = await Promise.all(
    sc
      .range(0, 20_000)
      .randomSplit([1, 3, 6], 1)
      .map((part) => part.collect()),
  );
  for (const [i, share] of [0.1, 0.3, 0.6].entries())
    expectNear(parts[i].length, 20_000 * share, 20_000 * share * (1 - share));
  expect(parts.flat().sort((a, b) => a - b)).toEqual(times(20_000, (n) => n));
});

test("sampleByKey finds each key's fraction by value", async () => {
  const fractions = new Map([
    [[0], 0.1],
    [[1n], 0.8],
  ]);
  const counts = await sc
    .range(0, 20_000)
    .keyBy((n) => [n % 2])
    .sampleByKey(false, fractions, 1)
    .countByKey();
  expect(counts.size).toBe(2);
  for (const [[key], count] of counts) expectNear(count, key ? 8000 : 1000, key ? 1600 : 900);
});

test.each([false, true])("takeSample favours no row, partition or place (replacement: %s)", async (replace) => {
  const uneven = sc.union(sc.parallelize([0], 2), sc.range(1, 10, { partitions: 1 }));
  const samples = await Promise.all(times(200, (seed) => uneven.takeSample(replace, 4, seed)));
  expect(new Set(samples.map((sample) => sample.length))).toEqual(new Set([4]));
  expect(samples.some((sample) => new Set(sample).size < 4)).toBe(replace);
  expectUniform(samples.flat(), 10);
  expectUniform(
    samples.map(([first]) => first),
    10,
  );
});

test.each([false, true])("sampleByKeyExact is exact on large strata (replacement: %s)", async (replace) => {
  const sample = sc
    .range(0, 90_000, { partitions: 3 })
    .keyBy(() => "k")
    .sampleByKeyExact(replace, { k: 0.5 }, 1);
  const { count, mean } = await sample.values().stats();
  expect(count).toBe(45_000);
  expectNear(mean, 44_999.5, 90_000 ** 2 / 12 / 45_000);
});

test.each([
  ["a small Poisson", (random) => poisson(random, 3.5), 3.5, 3.5],
  ["a large Poisson", (random) => poisson(random, 50_000), 50_000, 50_000],
  ["a small binomial", (random) => binomial(random, 40, 0.7), 28, 8.4],
  ["a large binomial", (random) => binomial(random, 100_000, 0.7), 70_000, 21_000],
  ["a small hypergeometric", (random) => hypergeometric(random, 50, 20, 10), 4, (2.4 * 40) / 49],
  ["a large hypergeometric", (random) => hypergeometric(random, 100_000, 40_000, 50_000), 20_000, 6000],
])("%s draw has its mean and variance", (_, draw, mean, variance) => {
  const random = seededRandom(1);
  const draws = times(10_000, () => draw(random));
  expectNear(meanOf(draws), mean, variance / 10_000);
  expectNear(meanOf(draws.map((n) => (n - mean) ** 2)), variance, (2.5 * variance ** 2) / 10_000);
});

test.each([100, 1500, 20_000])(
  "countApproxDistinct of %i has no bias, and at most the error asked for",
  async (size) => {
    const estimate = (trial) =>
      sc
        .range(0, size * 1.2)
        .map((n) => (trial % 2 ? `${trial} ${n % size}` : trial * size + (n % size)))
        .countApproxDistinct(0.05);
    const errors = (await Promise.all(times(40, estimate))).map((count) => count / size - 1);
    expectNear(meanOf(errors), 0, 0.05 ** 2 / 40);
    expect(Math.sqrt(meanOf(errors.map((error) => error ** 2)))).toBeLessThan(0.05 * 1.3);
  },
);

test("countApproxDistinctByKey meets a tighter error, and counts equal keys once", async () => {
  const pairs = sc.range(0, 60_000).flatMap((n) => [
    ["all", n],
    ["all", BigInt(n)],
    ["few", { n: n % 7 }],
  ]);
  const counts = await pairs.countApproxDistinctByKey({ relativeSD: 0.01, partitions: 2 }).collectAsMap();
  expectNear(counts.get("all"), 60_000, 600 ** 2);
  expect(counts.get("few")).toBe(7);
});
