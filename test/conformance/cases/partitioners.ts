import { HashPartitioner } from "lambent";
import { add, all, ByLength, bags, family, shape } from "./family.ts";

export default family(({ sc, of, upTo, stock, prices, hashed }) => ({
  "hashing places strings": () =>
    bags(
      of(2, "a", "b", "Spark", "", "polygenelubricants", "é", "日本")
        .zipWithIndex()
        .partitionBy(new HashPartitioner(5)),
    ),
  "hashing places negative integers": () =>
    bags(of(2, -7, -1, 0, 3, 2147483647, -2147483648).zipWithIndex().partitionBy(new HashPartitioner(5))),
  "hashing places longs": () => bags(of(2, 4294967296, 9007199254740991, -4294967299).zipWithIndex().partitionBy(5)),
  "hashing places booleans": () => bags(of(1, true, false).zipWithIndex().partitionBy(new HashPartitioner(5))),
  "hashing puts null first": () => bags(of(1, "b", null).zipWithIndex().partitionBy(new HashPartitioner(3))),
  getPartition: () => ["fig", -9, null].map((key) => new HashPartitioner(7).getPartition(key)),
  "hash partitioners are equal by count": () =>
    [3, 4].map((n) => new HashPartitioner(3).equals(new HashPartitioner(n))),
  "a custom partitioner": () => bags(stock().partitionBy(new ByLength(4))),
  "reduceByKey by a custom partitioner": () => bags(stock().reduceByKey(add, new ByLength(2))),
  "a custom partitioner is inherited": () => bags(prices().join(stock().partitionBy(new ByLength(4)))),
  "an equal partitioner saves the shuffle": () =>
    bags(
      stock()
        .partitionBy(new ByLength(2))
        .mapPartitions((rows) => Array.from(rows, ([, n]): [string, number] => ["k", n]), true)
        .reduceByKey(add, new ByLength(2)),
    ),
  "kept by filter": () => shape(hashed().filter(() => true)),
  "kept by mapValues": () => shape(hashed().mapValues((n) => n)),
  "kept by flatMapValues": () => shape(hashed().flatMapValues((n) => [n])),
  "kept by sample": () => shape(hashed().sample(false, 0.5)),
  "kept by randomSplit": () => shape(hashed().randomSplit([1, 1])[0]),
  "kept by sampleByKey": () => shape(hashed().sampleByKey(false, { fig: 1 })),
  "kept by filterByRange": () => shape(hashed().filterByRange("a", "g")),
  "kept by mapPartitions if asked": () =>
    all(...[true, false].map((keep) => shape(hashed().mapPartitions((rows) => rows, keep)))),
  "kept by zipPartitions if asked": () =>
    all(...[true, false].map((keep) => shape(hashed().zipPartitions(upTo(4, 4), (a) => a, keep)))),
  "kept by barrier if asked": () =>
    all(
      ...[true, false].map((keep) =>
        shape(
          hashed()
            .barrier()
            .mapPartitions((rows) => rows, keep),
        ),
      ),
    ),
  "kept by distinct at the same count": () =>
    all(shape(hashed().distinct()), shape(hashed().distinct(4)), shape(hashed().distinct(2))),
  "kept by subtractByKey": () => shape(hashed().subtractByKey(prices())),
  "kept by a union of equals": () => all(shape(hashed().union(hashed())), bags(hashed().union(hashed()))),
  "kept by a union with no partitions": () => shape(hashed().union(sc.emptyRDD())),
  "kept by a union with no partitions after a map": () => shape(hashed().union(sc.emptyRDD().map((n) => ["k", n]))),
  "set by reduceByKey": () => shape(stock().reduceByKey(add)),
  "set by groupBy": () => shape(upTo(9, 3).groupBy((n) => n % 2)),
  "set by cogroup": () => shape(prices().cogroup(stock())),
  "set by join": () => shape(prices().join(stock())),
  "set by sortByKey": () => shape(stock().sortByKey(true, 2)),
  "set by repartitionAndSortWithinPartitions": () => shape(stock().repartitionAndSortWithinPartitions(new ByLength(2))),
  "the larger of two is reused": () => shape(prices().partitionBy(new HashPartitioner(2)).join(hashed())),
  "a smaller one is reused": () => shape(prices().partitionBy(new HashPartitioner(2)).join(stock())),
  "lost by map": () => shape(hashed().map((pair) => pair)),
  "lost by flatMap": () => shape(hashed().flatMap((pair) => [pair])),
  "lost by keyBy": () => shape(hashed().keyBy(([key]) => key)),
  "lost by keys and values": () => all(shape(hashed().keys()), shape(hashed().values())),
  "lost by sortBy": () => shape(hashed().sortBy(([, n]) => n, true, 2)),
  "lost by subtract": () => shape(hashed().subtract(prices())),
  "lost by intersection": () => shape(hashed().intersection(prices())),
  "lost by coalesce": () => shape(hashed().coalesce(4)),
  "lost by repartition": () => shape(hashed().repartition(4)),
  "lost by zip": () => shape(hashed().zip(hashed())),
  "lost by glom": () => shape(hashed().glom()),
  "lost by a union of unequals": () => shape(hashed().union(stock().partitionBy(new ByLength(4)))),
}));
