import { add, all, ByLength, bag, bags, fails, family, parts, unordered } from "./family.ts";

export default family(({ sc, of, upTo, stock, noPairs, hashed }) => ({
  reduceByKey: () => bag(stock().reduceByKey(add)),
  "reduceByKey into a count": () => bags(stock().reduceByKey(add, 4)),
  "reduceByKey of nothing": () => bags(noPairs().reduceByKey(add)),
  "reduceByKey with no partitions": () => bag(sc.emptyRDD<[number, number]>().reduceByKey(add)),
  "reduceByKey with tuples as keys": () =>
    bag(
      of(2, [1, 2], [1, 2], [2, 1])
        .map((key) => [key, 1])
        .reduceByKey(add),
    ),
  "reduceByKey with NaN as a key": () =>
    bag(
      of(2, NaN, 1.5, NaN)
        .map((key) => [key, 1])
        .reduceByKey(add),
    ),
  reduceByKeyLocally: () => stock().reduceByKeyLocally(add),
  "foldByKey uses the zero per key and partition": () => bag(stock().foldByKey(100, add)),
  "foldByKey in one partition": () => bag(stock().coalesce(1).foldByKey(100, add, 2)),
  "foldByKey of keys already in place": () => bags(hashed().foldByKey(100, add)),
  aggregateByKey: () => bag(stock().aggregateByKey(3, Math.max, add)),
  "aggregateByKey copies the zero": () =>
    bag(
      stock()
        .aggregateByKey(
          new Set<number>(),
          (all, n) => all.add(n),
          (a, b) => new Set([...a, ...b]),
        )
        .mapValues(unordered),
    ),
  "combineByKey creates once per key and partition": () =>
    bag(
      stock()
        .coalesce(2)
        .combineByKey((n) => n + 1000, add, add),
    ),
  "combineByKey into a count": () =>
    bags(
      stock().combineByKey(
        () => 1,
        (a) => a + 1,
        add,
        2,
      ),
    ),
  groupByKey: () => bag(stock().groupByKey().mapValues(unordered)),
  "groupByKey into a count": () => bags(stock().groupByKey(2).keys()),
  countByKey: () => stock().countByKey(),
  "countByKey of nothing": () => noPairs().countByKey(),
  countByKeyApprox: async () =>
    unordered([...(await stock().countByKeyApprox(60000))].map(([key, n]) => [key, n.mean])),
  countApproxDistinctByKey: () => bag(stock().union(stock()).countApproxDistinctByKey(0.01)),
  "countApproxDistinctByKey into a count": () => bags(stock().countApproxDistinctByKey(0.01, 2)),
  "sampleByKey of all or none": () => stock().sampleByKey(false, { fig: 1, pear: 0, apple: 1 }).collect(),
  "sampleByKey needs every key": () => fails(/no fraction/, () => stock().sampleByKey(false, { fig: 1 }).collect()),
  "sampleByKeyExact rounds up": () =>
    upTo(101, 3)
      .keyBy((n) => n % 2)
      .sampleByKeyExact(
        false,
        new Map([
          [0, 0.25],
          [1, 0.5],
        ]),
        1,
      )
      .countByKey(),
  "sampleByKeyExact with replacement": () =>
    upTo(101, 3)
      .keyBy((n) => n % 2)
      .sampleByKeyExact(
        true,
        new Map([
          [0, 0.25],
          [1, 1.5],
        ]),
        1,
      )
      .countByKey(),
  mapValues: () => parts(stock().mapValues((n) => n * 2)),
  flatMapValues: () =>
    stock()
      .flatMapValues((n) => Array(n % 3).fill(n))
      .collect(),
  "keys and values": () => all(stock().keys().collect(), stock().values().collect()),
  lookup: () => all(stock().lookup("fig"), stock().lookup("kiwi")),
  "lookup after partitionBy": async () => unordered(await hashed().lookup("pear")),
  "lookup after a custom partitioner": async () => unordered(await stock().partitionBy(new ByLength(3)).lookup("pear")),
  "lookup after a descending sort": async () => unordered(await stock().sortByKey(false, 3).lookup("fig")),
  "collectAsMap keeps the last value": () => stock().collectAsMap(),
}));
