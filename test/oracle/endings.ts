import { byKey, compare, nameOf, type Row, total } from "./arrays.ts";
import type { Tools, Twin } from "./steps.ts";

/** What an action gave, and what it should have. */
type Ending = (twin: Twin, tools: Tools) => Promise<[actual: unknown, expected: unknown]>;

const listed = (rows: Iterable<unknown>, ordered = false) => {
  const names = Array.from(rows, nameOf);
  return ordered ? names : names.sort();
};
const valuesOf = (rows: Row[]) => rows.map(([, n]) => n);
const add = (a: number, b: number) => a + b;

export const ENDINGS: Record<string, Ending> = {
  collect: async ({ data, rows, ordered }) => [listed(await data.collect(), ordered), listed(rows, ordered)],
  count: async ({ data, rows }) => [await data.count(), rows.length],
  isEmpty: async ({ data, rows }) => [await data.isEmpty(), rows.length === 0],
  sum: async ({ data, rows }) => [await data.values().sum(), total(valuesOf(rows))],
  fold: async ({ data, rows }) => [await data.values().fold(0, add), total(valuesOf(rows))],
  treeAggregate: async ({ data, rows }) => [
    await data.treeAggregate(0, (sum, [, n]) => sum + n, add, 3),
    total(valuesOf(rows)),
  ],
  max: async ({ data, rows }) => [
    nameOf(rows.length ? await data.max() : undefined),
    nameOf(rows.toSorted(compare).at(-1)),
  ],
  top: async ({ data, rows }) => [
    listed(await data.top(7), true),
    listed(rows.toSorted(compare).reverse().slice(0, 7), true),
  ],
  takeOrdered: async ({ data, rows }) => [
    listed(await data.takeOrdered(7), true),
    listed(rows.toSorted(compare).slice(0, 7), true),
  ],
  countByKey: async ({ data, rows }) => [listed(await data.countByKey()), listed(byKey(rows, (all) => all.length))],
  reduceByKeyLocally: async ({ data, rows }) => [
    listed(await data.reduceByKeyLocally(add)),
    listed(byKey(rows, total)),
  ],
  async treeReduce({ data, rows }, { sc }) {
    return [
      await data
        .values()
        .union(sc.parallelize([0], 1))
        .treeReduce(add),
      total(valuesOf(rows)),
    ];
  },
  async histogram({ data, rows }) {
    const within = (from: number, to: number) => rows.filter(([, n]) => n >= from && n < to).length;
    return [await data.values().histogram([1, 10, 100]), [within(1, 10), within(10, 101)]];
  },
  async collectAsMap({ data, rows, ordered }) {
    const [actual, expected] = [await data.collectAsMap(), byKey(rows, (all) => all.at(-1))];
    return ordered ? [listed(actual), listed(expected)] : [actual.size, expected.length];
  },
  async countByValue({ data, rows }) {
    return [
      listed(await data.countByValue()),
      listed(
        byKey(
          rows.map((row) => [row, 1]),
          total,
        ),
      ),
    ];
  },
  async take({ data, rows, ordered }, { dice }) {
    const count = dice.pick([1, 5, 60]);
    const [actual, expected] = [await data.take(count), rows.slice(0, count)];
    return ordered ? [listed(actual, true), listed(expected, true)] : [actual.length, expected.length];
  },
  takeSample: async ({ data, rows }) => [listed(await data.takeSample(false, rows.length + 1)), listed(rows)],
  async lookup({ data, rows }, { dice }) {
    const key = rows.length > 0 ? dice.pick(rows)[0] : dice.key();
    return [listed(await data.lookup(key)), listed(valuesOf(rows.filter(([each]) => nameOf(each) === nameOf(key))))];
  },
  async toLocalIterator({ data, rows, ordered }) {
    const seen = [];
    for await (const row of data.toLocalIterator()) seen.push(row);
    return [listed(seen, ordered), listed(rows, ordered)];
  },
  async foreach({ data, rows }, { sc }) {
    const sum = sc.longAccumulator();
    await data.foreach(([, n]) => sum.add(n));
    return [
      [sum.value, sum.count],
      [total(valuesOf(rows)), rows.length],
    ];
  },
  async cleanShuffleDependencies(twin, tools) {
    await twin.data.count();
    twin.data.unpersist().cleanShuffleDependencies();
    return ENDINGS.collect(twin, tools);
  },
};
