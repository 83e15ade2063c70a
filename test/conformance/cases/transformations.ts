import { add, all, bag, bags, fails, family, parts, shape, unordered } from "./family.ts";

export default family(({ sc, of, upTo }) => ({
  map: () => parts(upTo(5, 2).map((n) => n * n)),
  flatMap: () => parts(upTo(4, 2).flatMap((n) => Array(n - 1).fill(n))),
  "filter keeps emptied partitions": () => parts(upTo(6, 3).filter((n) => n > 3)),
  "collect with a partial function": () =>
    upTo(6, 2)
      .collect((n) => (n % 2 === 0 ? n - 2 : undefined))
      .collect(),
  distinct: () => bag(of(3, 1, 2, 1, 3, 2, 1).distinct()),
  "distinct into a count": () => bags(of(3, 1, 2, 1, 3, 2, 4).distinct(2)),
  "distinct tuples": () => bag(of(2, [1, "a"], [1, "b"], [1, "a"]).distinct()),
  "distinct with null": () => bag(of(2, "a", null, "null", null).distinct()),
  "repartition keeps the rows": () => all(bag(upTo(9, 2).repartition(4)), shape(upTo(9, 2).repartition(4))),
  "repartition deals evenly": () =>
    bag(
      upTo(10, 1)
        .repartition(4)
        .glom()
        .map((rows) => rows.length),
    ),
  "coalesce groups neighbours": () => parts(upTo(10, 5).coalesce(2)),
  "coalesce seven into three": () => parts(upTo(7, 7).coalesce(3)),
  "coalesce never adds partitions": () => parts(upTo(4, 2).coalesce(5)),
  "coalesce with a shuffle adds partitions": () => shape(upTo(4, 2).coalesce(5, true)),
  "coalesce refuses 0": () => fails(/partition count/, () => upTo(4, 2).coalesce(0)),
  "union keeps duplicates": () => parts(upTo(3, 2).union(upTo(2, 1))),
  "intersection removes duplicates": () => bag(of(2, 1, 1, 2, 3).intersection(of(2, 1, 1, 3, 4))),
  "intersection into a count": () => bags(upTo(6, 2).intersection(upTo(4, 2), 3)),
  "subtract keeps the other copies": () => bag(of(2, 1, 1, 2, 2).subtract(of(1, 2))),
  "subtract into a count": () => bags(upTo(7, 2).subtract(upTo(2, 1), 3)),
  cartesian: () => parts(upTo(3, 2).cartesian(of(2, "a", "b", "c"))),
  "cartesian with no partitions": () => parts(upTo(3, 2).cartesian(sc.emptyRDD())),
  groupBy: () =>
    bag(
      upTo(7, 3)
        .groupBy((n) => n % 3)
        .mapValues(unordered),
    ),
  "groupBy first letter": () =>
    bag(
      of(3, "Alice", "Bob", "Ana")
        .groupBy((name) => name[0])
        .mapValues(unordered),
    ),
  keyBy: () =>
    of(2, "fig", "pear")
      .keyBy((name) => name.length)
      .collect(),
  pipe: () => parts(of(2, "ab", "cd", "ef").pipe("tr a-z A-Z")),
  "pipe runs for empty partitions too": () =>
    upTo(2, 3)
      .pipe(["wc", "-l"])
      .map((line) => line.trim())
      .collect(),
  "pipe with an environment": () =>
    of(1)
      .pipe(["printenv", "FRUIT"], { env: { FRUIT: "fig" } })
      .collect(),
  "pipe fails with its program": () => fails(/status 1/, () => upTo(2, 1).pipe("false").collect()),
  "mapPartitions sees empty partitions": () =>
    upTo(2, 4)
      .mapPartitions((rows) => [[...rows].length])
      .collect(),
  mapPartitionsWithIndex: () =>
    upTo(5, 3)
      .mapPartitionsWithIndex((i, rows) => Array.from(rows, (n) => [i, n]))
      .collect(),
  "mapPartitionsWithIndex under a union and a coalesce": () =>
    upTo(1, 1)
      .union(upTo(2, 2).mapPartitionsWithIndex((i) => [i]))
      .coalesce(1)
      .collect(),
  zip: () => parts(upTo(3, 2).zip(of(2, "a", "b", "c"))),
  "zip refuses other partition counts": () => fails(/number of partitions/, () => upTo(4, 2).zip(upTo(4, 3)).collect()),
  "zip refuses other sizes": () => fails(/number of rows/, () => upTo(4, 2).zip(upTo(5, 2)).collect()),
  "zipPartitions of two": () => parts(upTo(3, 2).zipPartitions(upTo(5, 2), (a, b) => [...a, ...b])),
  "zipPartitions of three": () =>
    parts(upTo(3, 2).zipPartitions(upTo(5, 2), upTo(1, 2), (a, b, c) => [...a, ...b, ...c])),
  "zipPartitions of four": () =>
    parts(upTo(3, 2).zipPartitions(upTo(5, 2), upTo(1, 2), upTo(2, 2), (a, b, c, d) => [...a, ...b, ...c, ...d])),
  zipWithIndex: () => parts(upTo(5, 3).zipWithIndex()),
  "zipWithIndex over empty partitions": () => parts(upTo(2, 5).zipWithIndex()),
  zipWithUniqueId: () => parts(upTo(5, 3).zipWithUniqueId()),
  "barrier mapPartitions": () =>
    upTo(5, 2)
      .barrier()
      .mapPartitions((rows) => [[...rows].reduce(add)])
      .collect(),
  "barrier mapPartitionsWithIndex": () =>
    upTo(5, 2)
      .barrier()
      .mapPartitionsWithIndex((i, rows) => Array.from(rows, (n) => n * i))
      .collect(),
  "barrier allGather": () =>
    upTo(5, 2)
      .barrier()
      .mapPartitions(async (rows, context) => [await context.allGather([...rows].join(""))])
      .collect(),
  "sample of none and of all": () => all(parts(upTo(4, 2).sample(false, 0)), parts(upTo(4, 2).sample(false, 1))),
  "sample refuses a negative fraction": () => fails(/fraction/, () => upTo(4, 2).sample(true, -1)),
  "randomSplit covers each row once": () => bag(sc.union(upTo(20, 2).randomSplit([2, 3, 5], 7))),
  "randomSplit with a weight of 0": () =>
    all(
      ...upTo(9, 2)
        .randomSplit([0, 4])
        .map((part) => part.count()),
    ),
  "a dataset inside a task": () => {
    const inner = upTo(2, 1);
    return fails(/inside a function/, () =>
      upTo(2, 1)
        .map(() => inner.count())
        .collect(),
    );
  },
}));
