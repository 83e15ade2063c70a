import { setImmediate, setTimeout } from "node:timers/promises";
import { createTestContext } from "lambent/testing";
import { describe, expect, test } from "vitest";

const sc = createTestContext();
const numbers = (count) => sc.range(0, count, { partitions: 1 });
const upTo = (count) => Array.from({ length: count }, (_, n) => n);

describe("mapAsync", () => {
  test("keeps the order, with as many calls under way as it is told", async () => {
    let [running, most] = [0, 0];
    const slow = async (n) => {
      most = Math.max(most, ++running);
      await setTimeout((n * 7) % 5);
      running--;
      return 2 * n;
    };
    expect(await numbers(200).mapAsync(slow, { concurrency: 5 }).collect()).toEqual(upTo(200).map((n) => 2 * n));
    expect(most).toBe(5);
  });

  test("goes on past a slow call, but only so far", async () => {
    let [started, startedMeanwhile] = [0, 0];
    const call = async (n) => {
      started++;
      for (let turn = 0; n === 0 && turn < 50; turn++) await setImmediate();
      if (n === 0) startedMeanwhile = started;
    };
    expect(await numbers(100_000).mapAsync(call, { concurrency: 4 }).count()).toBe(100_000);
    expect(startedMeanwhile).toBe(16);
  });

  test("makes a failed call again, and only that one", async () => {
    const calls = [];
    const flaky = async (n) => {
      if (calls.push(n) && n === 1 && calls.filter((each) => each === 1).length < 3) throw new Error("busy");
      return n;
    };
    expect(await numbers(3).mapAsync(flaky, { retries: 2, retryDelayMs: 1 }).collect()).toEqual([0, 1, 2]);
    expect(calls).toEqual([0, 1, 2, 1, 1]);
  });

  test("fails with the call's own error, starts no more, and leaves none running", async () => {
    let [started, ended] = [0, 0];
    const call = async (n) => {
      started++;
      await setTimeout(n === 2 ? 1 : 20).finally(() => ended++);
      if (n === 2) throw new RangeError("no twos");
    };
    await expect(numbers(100).mapAsync(call, { concurrency: 4 }).count()).rejects.toThrow("RangeError: no twos");
    expect([started, ended]).toEqual([4, 4]);
  });

  test("makes few calls for a take, and feeds any operator", async () => {
    let calls = 0;
    const rows = numbers(10_000).mapAsync(async () => calls++);
    expect(await rows.take(2)).toEqual([0, 1]);
    expect(calls).toBeLessThan(20);
    expect(await rows.mapPartitions((all) => [[...all].length]).collect()).toEqual([10_000]);
    expect(await numbers(0).mapAsync(String).collect()).toEqual([]);
  });

  test.each([{ concurrency: 0 }, { concurrency: 1.5 }, { retries: -1 }, { retryDelayMs: Infinity }, { limit: 1 }])(
    "refuses %o",
    (options) => expect(() => numbers(1).mapAsync(String, options)).toThrow("mapAsync needs"),
  );
});

describe("a promise that nothing would await", () => {
  const refused = (n) => Promise.reject(new Error(`no ${n}`));
  const pairs = numbers(9).keyBy((n) => n);
  test.each([
    ["map", () => numbers(9).map(refused).count()],
    [
      "map, for one row",
      () =>
        numbers(99)
          .map((n) => (n === 50 ? refused(n) : n))
          .count(),
    ],
    [
      "map, and then dropped",
      () =>
        numbers(9)
          .map(refused)
          .map(() => 0)
          .sum(),
    ],
    ["mapValues", () => pairs.mapValues(refused).keys().count()],
    [
      "a field",
      () =>
        numbers(3)
          .map((n) => ({ n, reply: refused(n) }))
          .foreach(() => {}),
    ],
    [
      "filter",
      () =>
        numbers(9)
          .filter((n) => refused(n))
          .count(),
    ],
    [
      "flatMap",
      () =>
        numbers(9)
          .flatMap((n) => refused(n))
          .count(),
    ],
    ["foreach", () => numbers(9).foreach((n) => refused(n))],
    [
      "mapPartitions",
      () =>
        numbers(3)
          .mapPartitions((all) => [...all].map(refused))
          .count(),
    ],
  ])("from %s is an error that names mapAsync", (_, action) => expect(action()).rejects.toThrow("mapAsync"));

  test("is none if a partition's function awaits it", async () => {
    const promised = numbers(3).map(async (n) => n + 1);
    expect(await promised.mapPartitions((all) => Promise.all(all)).sum()).toBe(6);
    expect(await promised.mapAsync((promise) => promise).sum()).toBe(6);
    expect(await sc.runJob(promised, (all) => Promise.all(all))).toEqual([[1, 2, 3]]);
  });
});
