import { HashPartitioner } from "lambent";
import { createTestContext } from "lambent/testing";
import { expect, test } from "vitest";

const sc = createTestContext();
const numbers = sc.range(0, 4);
const pairs = numbers.keyBy((n) => n % 2);
const add = (a, b) => a + b;

const MISTAKES: [() => unknown, string][] = [
  [() => sc.parallelize(7), "parallelize needs an array or another iterable, but got 7"],
  [() => sc.parallelize([], 1.5), "parallelize needs a partition count from 1 to 100000, but got 1.5"],
  [() => sc.range(0, 0.5), "range needs whole numbers"],
  [() => sc.range(0, 9, 3), "range needs options among { step, partitions }"],
  [() => sc.textFile("a", { minPartitions: 2 }), "textFile needs options among { partitions, encoding, withPath }"],
  [() => sc.binaryRecords("a", 0), "binaryRecords needs a length"],
  [() => sc.union([numbers, [1]]), "union needs a dataset"],
  [() => sc.register({ zero: 0, add, merge: add }), "register needs a function"],
  [() => sc.longAccumulator().add(0.5), "longAccumulator needs whole numbers"],
  [() => sc.setCheckpointDir(""), "setCheckpointDir needs the path of a folder"],
  [() => sc.broadcastFrom(numbers, 3), "broadcastFrom needs a function"],
  [() => new HashPartitioner(0), "HashPartitioner needs a partition count"],
  [() => numbers.map("n"), "map needs a function"],
  [() => numbers.map(async (n) => n).collect(), "do asynchronous work in mapPartitions"],
  [() => numbers.filter(async () => false), "filter must be synchronous"],
  [() => numbers.foreach(async () => {}), "foreachPartition can be async"],
  [() => numbers.treeAggregate(0, async (a) => a, add), "treeAggregate must be synchronous"],
  [() => numbers.flatMap((n) => n + 1).collect(), "iterable"],
  [() => numbers.mapPartitions(() => {}).collect(), "must return an array or another iterable, but returned undefined"],
  [() => numbers.mapPartitions((rows) => rows, { preserve: true }), "options among { preservesPartitioning }"],
  [() => numbers.zipPartitions([1], (rows) => rows), "zipPartitions needs a dataset"],
  [() => numbers.sortBy((a, b) => a - b), "not a comparator"],
  [() => numbers.sortBy((n) => n, { descending: true }), "options among { ascending, partitions }"],
  [() => numbers.sortBy((n) => n, { ascending: "desc" }), "sortBy needs true or false for ascending"],
  [() => numbers.max("n"), "max needs a function"],
  [() => numbers.max((n) => -n), "max needs a comparator of two rows"],
  [() => numbers.top(2, (n) => -n), "top needs a comparator of two rows"],
  [() => numbers.take(-1), "take needs a whole number, 0 or more"],
  [() => numbers.sample(0.5), "sample needs true or false (with replacement?) first"],
  [() => numbers.sample(false, 2), "a fraction from 0 to 1"],
  [() => numbers.sample(false, 1, "seed"), "a number as its seed"],
  [() => numbers.takeSample(0, 2), "takeSample needs true or false"],
  [() => numbers.randomSplit([0, 0]), "weights of 0 or more, not all 0"],
  [() => numbers.countApproxDistinct(0), "a relative error"],
  [() => numbers.persist("MEMORY"), "persist needs one of NONE, DISK_ONLY"],
  [() => numbers.pipe(" "), "pipe needs a command"],
  [() => numbers.histogram([3, 1]), "at least two edges in ascending order"],
  [() => numbers.histogram(0), "from 1 to 1000000 buckets"],
  [() => numbers.map(String).sum(), "sum needs numbers, but met"],
  [() => numbers.reduceByKey(add).collect(), "reduceByKey needs [key, value] pairs, but met"],
  [() => numbers.sortByKey().take(1), "sortByKey needs [key, value] pairs"],
  [() => numbers.collectAsMap(), "collectAsMap needs [key, value] pairs"],
  [() => numbers.keys().collect(), "keys needs [key, value] pairs"],
  [() => pairs.join([[1, 2]]), "join needs a dataset"],
  [() => pairs.foldByKey(0, async (a) => a), "foldByKey must be synchronous"],
  [() => pairs.groupByKey({ partitions: 2 }), "groupByKey needs a partition count or a partitioner"],
  [() => pairs.partitionBy(), "partitionBy needs a partition count or a partitioner"],
  [() => pairs.partitionBy({ numPartitions: 2, getPartition: () => 2 }).collect(), "from 0 to 1"],
  [() => pairs.sampleByKey(false, 0.5), "sampleByKey needs a Map or an object of fractions"],
];

test.each(MISTAKES.map(([mistake, message]) => [message, mistake]))("says: %s", async (message, mistake) => {
  await expect((async () => mistake())()).rejects.toThrow(message);
});
