import { type Context, type Dataset, HashPartitioner } from "lambent";
import { among, byKey, cogroup, compare, distinct, join, nameOf, type Row, total } from "./arrays.ts";
import type { Dice } from "./dice.ts";

/** A dataset, and the rows it should have. They are in its order only if `ordered`. */
export interface Twin {
  data: Dataset<Row>;
  rows: Row[];
  ordered: boolean;
}

export interface Tools {
  sc: Context;
  dice: Dice;
  /** A second input: new rows, or a dataset from earlier in the pipeline. */
  other(): Twin;
}

type Step = (twin: Twin, tools: Tools) => Twin;

const add = (a: number, b: number) => a + b;
const blend = ([a = -1, b = -2]: readonly number[]) => (a * 7 + b) % 1009;
const weigh = (sides: Iterable<number>[]) => total(sides.map((side, i) => total(side) * (i + 1) + [...side].length));
const custom = (numPartitions: number) => ({
  numPartitions,
  getPartition: (key) => nameOf(key).length % numPartitions,
});
const count = (dice: Dice) => 1 + dice.below(6);
const fixed = (dice: Dice) => dice.pick([count(dice), new HashPartitioner(3), custom(count(dice))]);
const placing = (dice: Dice) => dice.pick([undefined, undefined, fixed(dice)]);

/** A step that keeps the order. */
const narrow =
  (real: (data: Dataset<Row>, tools: Tools) => Dataset<Row>, plain = (rows: Row[]) => rows): Step =>
  (twin, tools) => ({ data: real(twin.data, tools), rows: plain(twin.rows), ordered: twin.ordered });

const wide =
  (...both: Parameters<typeof narrow>): Step =>
  (twin, tools) =>
    narrow(...both)({ ...twin, ordered: false }, tools);

const binary =
  (real: (a: Dataset<Row>, b: Dataset<Row>, dice: Dice) => Dataset<Row>, plain: (a: Row[], b: Row[]) => Row[]): Step =>
  (twin, { dice, other }) => {
    const [a, b] = dice.below(3) ? [twin, other()] : [other(), twin];
    return { data: real(a.data, b.data, dice), rows: plain(a.rows, b.rows), ordered: false };
  };

const joining = (name: string, keepLeft: boolean, keepRight: boolean) =>
  binary(
    (a, b, dice) => a[name](b, placing(dice)).mapValues(blend),
    (a, b) => join(a, b, keepLeft, keepRight).map(([key, both]) => [key, blend(both)]),
  );

const rekey = ([key, n]: Row): Row => [n % 3 ? key : [key, n % 2], n + 1];
const spread = ([key, n]: Row): Row[] => Array.from({ length: n % 3 }, (_, i) => [key, n + i]);
const isKept = ([, n]: Row) => n % 4 !== 0;
const asIs = <T>(value: T) => value;
const sums = (rows: Row[]) => byKey(rows, total);

export const STEPS: Record<string, Step> = {
  map: narrow(
    (data) => data.map(rekey),
    (rows) => rows.map(rekey),
  ),
  flatMap: narrow(
    (data) => data.flatMap(spread),
    (rows) => rows.flatMap(spread),
  ),
  filter: narrow(
    (data) => data.filter(isKept),
    (rows) => rows.filter(isKept),
  ),
  collect: narrow(
    (data) => data.collect((row) => (isKept(row) ? row : undefined)),
    (rows) => rows.filter(isKept),
  ),
  mapValues: narrow(
    (data) => data.mapValues((n) => n % 3),
    (rows) => rows.map(([key, n]) => [key, n % 3]),
  ),
  flatMapValues: narrow(
    (data) => data.flatMapValues((n) => spread([0, n]).map(([, m]) => m)),
    (rows) => rows.flatMap(spread),
  ),
  keyBy: narrow(
    (data) => data.values().keyBy((n) => n % 7),
    (rows) => rows.map(([, n]) => [n % 7, n]),
  ),
  zip: narrow((data) => data.keys().zip(data.values())),
  zipPartitions: narrow((data) =>
    data.zipPartitions(data.values(), (a, b) => Array.from(a, ([key]): Row => [key, b.next().value]), true),
  ),
  glom: narrow((data) => data.glom().flatMap(asIs)),
  mapPartitions: narrow((data) =>
    data.mapPartitions(async function* (rows) {
      yield* rows;
    }, true),
  ),
  barrier: narrow((data, { dice }) =>
    data.barrier().mapPartitions((rows, context) => context.barrier().then(() => rows), !dice.below(2)),
  ),
  mapPartitionsWithIndex: narrow(
    (data) => data.mapPartitionsWithIndex((_, rows) => [...rows].filter(isKept)),
    (rows) => rows.filter(isKept),
  ),
  pipe: narrow((data) => data.keys().zip(data.values().pipe("cat").map(Number))),
  sampleByKeyExact: narrow(
    (data) =>
      data
        .keyBy(isKept)
        .sampleByKeyExact(
          false,
          new Map([
            [true, 1],
            [false, 0],
          ]),
        )
        .values(),
    (rows) => rows.filter(isKept),
  ),
  coalesce: narrow((data, { dice }) => data.coalesce(count(dice))),
  persist: narrow((data, { dice }) => data.unpersist().persist(dice.pick(["MEMORY_ONLY", "DISK_ONLY"]))),
  localCheckpoint: narrow((data) => data.localCheckpoint()),
  sample: narrow((data) => data.sample(false, 1)),
  randomSplit: wide((data, { sc, dice }) => sc.union(data.randomSplit([1, 2], dice.below(99)))),
  repartition: wide((data, { dice }) => data.repartition(dice.pick([2, 5, 12]))),
  partitionBy: wide((data, { dice }) => data.partitionBy(fixed(dice))),
  sortWithin: wide((data, { dice }) => data.repartitionAndSortWithinPartitions(fixed(dice))),
  distinct: wide((data, { dice }) => data.distinct(dice.pick([undefined, undefined, 3])), distinct),
  reduceByKey: wide((data, { dice }) => data.reduceByKey(add, placing(dice)), sums),
  foldByKey: wide((data, { dice }) => data.foldByKey(0, add, placing(dice)), sums),
  groupByKey: wide((data, { dice }) => data.groupByKey(placing(dice)).mapValues(total), sums),
  cachedGroups: wide((data) => data.groupByKey().cache().flatMapValues(asIs)),
  groupBy: wide((data, { dice }) =>
    data
      .groupBy(([, n]) => n % 5, placing(dice))
      .values()
      .flatMap(asIs),
  ),
  combineByKey: wide((data, { dice }) =>
    data
      .combineByKey(
        (n) => [n] as number[],
        (all, n) => [...all, n],
        (a, b) => a.concat(b),
        placing(dice),
      )
      .flatMapValues(asIs),
  ),
  aggregateByKey: wide(
    (data, { dice }) =>
      data
        .aggregateByKey(
          new Set<number>(),
          (all, n) => all.add(n),
          (a, b) => new Set([...a, ...b]),
          placing(dice),
        )
        .flatMapValues(asIs),
    distinct,
  ),
  union: binary(
    (a, b) => a.union(b),
    (a, b) => [...a, ...b],
  ),
  subtract: binary(
    (a, b, dice) => a.subtract(b, placing(dice)),
    (a, b) => among(a, b, false),
  ),
  intersection: binary(
    (a, b, dice) => a.intersection(b, placing(dice)),
    (a, b) => distinct(among(a, b, true)),
  ),
  subtractByKey: binary(
    (a, b, dice) => a.subtractByKey(b, placing(dice)),
    (a, b) => among(a, b, false, ([key]) => key),
  ),
  cogroup: binary(
    (a, b, dice) => a.cogroup(b, a, placing(dice)).mapValues(weigh),
    (a, b) => cogroup(a, b, a).map(([key, sides]) => [key, weigh(sides)]),
  ),
  join: joining("join", false, false),
  leftOuterJoin: joining("leftOuterJoin", true, false),
  rightOuterJoin: joining("rightOuterJoin", false, true),
  fullOuterJoin: joining("fullOuterJoin", true, true),
  hotJoin(twin, { sc, dice }) {
    const heat = ([key, n]: Row): Row => [n % 5 ? "hot ".repeat(9) : key, n];
    const few = dice.rows(6).map(heat);
    const rows = join(twin.rows.map(heat), few, true, false).map(([key, both]): Row => [key, blend(both)]);
    return { data: twin.data.map(heat).leftOuterJoin(sc.parallelize(few, 2)).mapValues(blend), rows, ordered: false };
  },
  cartesian: wide(
    (data, { sc }) => data.cartesian(sc.range(1, 3)).map(([[key, n], m]) => [key, n * m]),
    (rows) => rows.flatMap(([key, n]) => [1, 2].map((m): Row => [key, n * m])),
  ),
  filterByRange(twin, tools) {
    const [low, high] = [tools.dice.key(), tools.dice.key()].sort(compare);
    const within = (rows: Row[]) => rows.filter(([key]) => compare(key, low) >= 0 && compare(key, high) <= 0);
    return narrow((data) => data.filterByRange(low, high), within)(twin, tools);
  },
  sortByKey({ data, rows, ordered }, { dice }) {
    const sign = dice.pick([1, -1]);
    const sorted = data.sortByKey({ ascending: sign > 0, partitions: dice.pick([undefined, count(dice)]) });
    return { data: sorted, rows: rows.toSorted(([a], [b]) => sign * compare(a, b)), ordered };
  },
  sortBy: ({ data, rows }) => ({ data: data.sortBy(asIs), rows: rows.toSorted(compare), ordered: true }),
  zipWithIndex: ({ data, rows, ordered }) => ({
    data: data.zipWithIndex().map(([[key], i]) => [ordered ? key : i % 9, i]),
    rows: rows.map(([key], i) => [ordered ? key : i % 9, i]),
    ordered: true,
  }),
  // Two evaluations must agree on each row's id for the halves to meet again.
  zipWithUniqueId: wide((data) => {
    const byId = data.zipWithUniqueId().map(([row, id]) => [id, row]);
    return byId
      .mapValues(([key]) => key)
      .join(byId.mapValues(([, n]) => n))
      .values();
  }),
};
