import { defineJob } from "lambent";

const add = (a: number, b: number): number => a + b;
const upToFive = (from: number): number[] => Array.from({ length: 6 - from }, (_, i) => from + i);

/** Pair operators, on the portions ordered of each dish. */
export default defineJob({
  async run(sc) {
    const dishes = sc.parallelize(["pizza", "spagetti", "pizza", "mamaliga", "biscuiti", "mamaliga"], 1);
    const orders = dishes.zip(sc.parallelize([4, 2, 3, 4, 1, 9], 1));

    // reduceByKey is combineByKey with a total that starts as the first value.
    const totals = orders.combineByKey((portions) => portions, add, add);
    const sumsAndCounts = orders.combineByKey(
      (portions) => [portions, 1],
      ([sum, count], portions) => [sum + portions, count + 1],
      (a, b) => [a[0] + b[0], a[1] + b[1]],
    );
    const averages = sumsAndCounts.mapValues(([sum, count]) => sum / count);
    const delivered = sc.parallelize([["mamaliga", 2]]);

    return {
      orders: await orders.collect(),
      reduced: await orders.reduceByKey(add).collect(),
      grouped: await orders.groupByKey().collect(),
      totals: await totals.collect(),
      partitions: await totals.getNumPartitions(),
      sumsAndCounts: await sumsAndCounts.collect(),
      averages: await averages.collect(),
      averagesAsMap: await averages.collectAsMap(),
      toppedUp: await totals.flatMapValues(upToFive).collect(),
      keys: await sumsAndCounts.keys().collect(),
      values: await sumsAndCounts.values().collect(),
      sorted: await sumsAndCounts.sortByKey().collect(),
      popular: await totals.filter(([, portions]) => portions > 3).collect(),
      mamaliga: await totals.filter(([dish]) => dish === "mamaliga").collect(),
      undelivered: await totals.subtractByKey(delivered).collect(),
      join: await totals.join(delivered).collect(),
      // The missing side is undefined, which JSON shows as null.
      leftOuterJoin: await totals.leftOuterJoin(delivered).collect(),
      rightOuterJoin: await totals.rightOuterJoin(delivered).collect(),
      cogroup: await totals.cogroup(delivered).collect(),
    };
  },
});
