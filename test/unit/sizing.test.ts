import fc from "fast-check";
import { expect, test } from "vitest";
import { resolveSettings } from "../../core/engine/planning/settings.ts";
import { mergeBuckets, partitionsFor, relayGrid, skewPieces } from "../../core/engine/planning/sizing.ts";
import { stragglerThreshold } from "../../core/engine/scheduler/stragglers.ts";
import { seeded } from "../support/arbitraries.ts";

const MB = 1 << 20;
const settings = resolveSettings({}, 4, 1024);

test("data is cut into whole waves of workers, and tiny data not at all", () => {
  expect([0, MB / 2, 3 * MB, 100 * MB, 300 * MB].map((bytes) => partitionsFor(bytes, 64 * MB, settings))).toEqual([
    1, 1, 3, 4, 8,
  ]);
});

test("a large job gets larger partitions before it gets many, unless their size is set", () => {
  const wide = resolveSettings({}, 800, 2048);
  expect([10e9, 100e9, 1e12].map((bytes) => partitionsFor(bytes, undefined, wide))).toEqual([800, 800, 1600]);
  expect([10e9, 100e9].map((bytes) => partitionsFor(bytes, undefined, settings))).toEqual([152, 1024]);
  expect(partitionsFor(1e12, 64 * MB, wide)).toBe(15_200);
});

test("merged buckets cover all of them, in order, whatever their sizes", () => {
  const sizes = fc.array(fc.oneof(fc.constant(0), fc.nat(200 * MB)), { minLength: 1, maxLength: 60 });
  const property = fc.property(sizes, fc.integer({ min: 1, max: 20 }), (buckets, maps) => {
    const starts = mergeBuckets(buckets, maps, settings);
    return starts[0] === 0 && starts.every((start, i) => start < (starts[i + 1] ?? buckets.length));
  });
  fc.assert(property, seeded(1000));
});

test("a hot bucket gets a partition to itself, and even buckets are shared evenly", () => {
  expect(mergeBuckets(Array(16).fill(MB), 100, settings)).toEqual([0, 4, 8, 12]);
  expect(mergeBuckets([MB, MB, 100 * MB, MB, MB, MB, MB], 100, settings)).toEqual([0, 2, 3, 5]);
});

test("only a partition that is both large and far above the median is split", () => {
  expect(skewPieces([MB, 60 * MB, MB, 200 * MB, MB], settings)).toEqual([1, 1, 1, 4, 1]);
  expect(skewPieces([200 * MB, 300 * MB], settings)).toEqual([1, 1]);
});

test("a shuffle takes two levels only when that saves reads", () => {
  expect(relayGrid(1000, 1000, 1_000_000, settings)).toEqual({ batches: 31, bands: 32 });
  expect(relayGrid(200, 200, 40_000, settings)).toBeUndefined();
  expect(relayGrid(50_000, 1, 50_000, settings)).toBeUndefined();
});

test("a straggler is three times the median, once half of at least ten tasks are done", () => {
  const times = [1000, 1000, 2000, 9000, 9000];
  expect([stragglerThreshold(times, 10), stragglerThreshold(times, 11), stragglerThreshold(times, 9)]).toEqual([
    6000,
    Infinity,
    Infinity,
  ]);
});
