import { add, all, fails, family, unordered } from "./family.ts";

export default family(({ sc, of, upTo, stock, noPairs }) => ({
  count: () => all(upTo(7, 3).count(), noPairs().count(), sc.emptyRDD().count()),
  toLocalIterator: async () => {
    const rows = [];
    for await (const row of upTo(3, 5).toLocalIterator()) rows.push(row);
    return rows;
  },
  "reduce over empty partitions": () => upTo(3, 5).reduce(add),
  "reduce of nothing": () => fails(/empty/, () => upTo(0, 2).reduce(add)),
  treeReduce: () => upTo(20, 9).treeReduce(add),
  "treeReduce of nothing": () => fails(/empty/, () => upTo(0, 2).treeReduce(add)),
  "treeReduce refuses a depth of 0": () => fails(/depth/, () => upTo(3, 2).treeReduce(add, 0)),
  "fold uses the zero per partition and once more": () => upTo(4, 2).fold(10, add),
  "fold uses the zero in empty partitions": () => upTo(1, 4).fold(10, add),
  "fold with no partitions": () => sc.emptyRDD<number>().fold(10, add),
  "aggregate with two functions": () => upTo(6, 3).aggregate(5, Math.max, add),
  "aggregate with a zero that is changed": () =>
    upTo(6, 3).aggregate(
      [1],
      (a, n) => a.fill(a[0] + n),
      (a, b) => a.fill(a[0] + b[0]),
    ),
  "treeAggregate in few partitions": () => upTo(6, 3).treeAggregate(100, add, add),
  "treeAggregate with a level between": () => upTo(6, 9).treeAggregate(100, add, add),
  "treeAggregate of depth 1": () => upTo(6, 9).treeAggregate(100, add, add, 1),
  "treeAggregate of depth 4": () => upTo(6, 12).treeAggregate(100, add, add, 4),
  "treeAggregate with no partitions": () => sc.emptyRDD<number>().treeAggregate(100, add, add),
  countApprox: async () => {
    const n = await upTo(7, 2).countApprox(60000);
    return [n.mean, n.low, n.high, n.confidence];
  },
  countByValue: () => of(2, "a", "b", "a", null).countByValue(),
  "countByValue of tuples": () => of(2, [1, 2], [2, 1], [1, 2]).countByValue(),
  countByValueApprox: async () =>
    unordered([...(await of(2, 1, 2, 1).countByValueApprox(60000))].map(([key, n]) => [key, n.mean])),
  "countApproxDistinct of a few": () => of(3, 1, 2, 3, 1, 2, 9).countApproxDistinct(0.01),
  "countApproxDistinct of nothing": () => upTo(0, 2).countApproxDistinct(),
  "take across partitions": () => upTo(10, 6).take(4),
  "take of more than there is": () => upTo(3, 4).take(9),
  "take of 0, and of nothing": () => all(upTo(3, 2).take(0), upTo(0, 2).take(2)),
  "take leaves later partitions unread": () =>
    upTo(4, 2)
      .map((n) => {
        if (n > 2) throw new Error("read");
        return n;
      })
      .take(2),
  "takeSample of too many": async () => unordered(await upTo(5, 2).takeSample(false, 9)),
  "takeSample is exact": async () => new Set(await upTo(50, 2).takeSample(false, 9)).size,
  "takeSample with replacement": () => of(2, 7).takeSample(true, 4),
  "takeSample of nothing": () => upTo(0, 2).takeSample(true, 4),
  takeOrdered: () => of(3, 10, 9, 2, 33, 2, -1).takeOrdered(4),
  "takeOrdered by a comparator": () => of(2, "pear", "fig", "apple").takeOrdered(2, (a, b) => a.length - b.length),
  top: () => of(3, 10, 9, 2, 33, 2, -1).top(3),
  "top of tuples": () => stock().top(3),
  "top and takeOrdered of nothing": () => all(upTo(0, 2).top(2), sc.emptyRDD().takeOrdered(2)),
  "first after empty partitions": () => upTo(1, 4).first(),
  "first of nothing": () => fails(/empty/, () => upTo(0, 2).first()),
  "max and min": () => all(of(2, 9, 10, -3).max(), of(2, "b", "B", "a").min()),
  "max by a comparator": () => stock().max((a, b) => a[1] - b[1]),
  "max of nothing": () => fails(/empty/, () => upTo(0, 2).max()),
  "min of nothing": () => fails(/empty/, () => upTo(0, 2).min()),
  isEmpty: () => all(upTo(0, 2).isEmpty(), upTo(1, 3).isEmpty(), sc.emptyRDD().isEmpty()),
  "asynchronous actions": () => all(upTo(3, 2).countAsync(), upTo(3, 2).collectAsync(), upTo(3, 2).takeAsync(2)),
}));
