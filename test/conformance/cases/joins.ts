import { ByLength, bag, bags, family, unordered } from "./family.ts";

const sides = (groups: Iterable<unknown>[]) => groups.map(unordered);

export default family(({ sc, of, stock, prices, noPairs, hashed }) => ({
  "join gives every combination": () => bag(stock().join(prices())),
  "join into a count": () => bags(stock().join(prices(), 3)),
  "join by a custom partitioner": () => bags(stock().join(prices(), new ByLength(3))),
  "join with itself": () => {
    const rows = prices();
    return bag(rows.join(rows));
  },
  "join with nothing": () => bag(stock().join(noPairs())),
  "join matches null keys": () =>
    bag(
      of(2, "a", null)
        .zipWithIndex()
        .join(of(1, null, "b").zipWithIndex()),
    ),
  "join with one side in place": () => bags(hashed().join(prices())),
  "join after a sort": () => bag(stock().sortByKey().join(prices())),
  "join of two sorts": () => bag(stock().sortByKey(false).join(prices().sortByKey())),
  leftOuterJoin: () => bag(stock().leftOuterJoin(prices())),
  "leftOuterJoin tells null from missing": () => bag(stock().leftOuterJoin(prices().mapValues(() => null))),
  "leftOuterJoin with no partitions": () => bag(prices().leftOuterJoin(sc.emptyRDD())),
  rightOuterJoin: () => bag(stock().rightOuterJoin(prices())),
  "rightOuterJoin of nothing": () => bag(noPairs().rightOuterJoin(prices())),
  fullOuterJoin: () => bag(stock().fullOuterJoin(prices())),
  "fullOuterJoin into a count": () => bags(stock().fullOuterJoin(prices(), 2)),
  "cogroup of two": () => bag(stock().cogroup(prices()).mapValues(sides)),
  "cogroup of three": () => bag(stock().cogroup(prices(), noPairs()).mapValues(sides)),
  "cogroup of four into a count": () => bags(stock().cogroup(prices(), noPairs(), hashed(), 2).mapValues(sides)),
  groupWith: () => bag(prices().groupWith(stock()).mapValues(sides)),
  subtractByKey: () => bag(stock().subtractByKey(prices())),
  "subtractByKey of nothing": () => bags(stock().subtractByKey(noPairs(), 2)),
}));
