import { HashPartitioner } from "lambent";
import { family, parts } from "./family.ts";

export default family(({ sc, of, upTo, stock, noPairs }) => ({
  sortByKey: () => stock().sortByKey().keys().collect(),
  "sortByKey descending": () => stock().sortByKey(false).keys().collect(),
  "sortByKey keeps equal keys together": () =>
    of(2, 7, 7, 7, 7)
      .zipWithIndex()
      .sortByKey(true, 3)
      .glom()
      .map((rows) => rows.length)
      .max(),
  "sortByKey of nothing has one partition": () => parts(noPairs().sortByKey(true, 3)),
  "sortByKey cuts even ranges": () => parts(upTo(9, 2).zipWithIndex().sortByKey(true, 3).keys()),
  "sortBy numbers": () =>
    of(3, 10, 9, -2, 100, 0)
      .sortBy((n) => n)
      .collect(),
  "sortBy fractions, infinities and NaN": () =>
    of(2, 0.5, NaN, -Infinity, 1e300, Infinity, -0.25)
      .sortBy((n) => n)
      .collect(),
  "sortBy strings, by UTF-16 unit": () =>
    of(2, "b", "～", "B", "😀", "", "é", "ab", "a")
      .sortBy((s) => s)
      .collect(),
  "sortBy booleans": () =>
    of(2, true, false, true)
      .sortBy((b) => b)
      .collect(),
  "sortBy tuples": () =>
    stock()
      .sortBy(([name, n]) => [name, -n])
      .collect(),
  "sortBy descending, then take": () =>
    upTo(30, 3)
      .sortBy((n) => (n * 7) % 31, false)
      .take(4),
  "sortBy, then zipWithIndex": () =>
    of(3, "c", "a", "d", "b")
      .sortBy((s) => s)
      .zipWithIndex()
      .collect(),
  "sortBy with no partitions": () =>
    sc
      .emptyRDD()
      .sortBy((n) => n)
      .collect(),
  repartitionAndSortWithinPartitions: () =>
    parts(of(3, 5, 8, 1, 4, 7, 2, 3).zipWithIndex().repartitionAndSortWithinPartitions(new HashPartitioner(2))),
  "filterByRange includes both bounds": () => stock().filterByRange("apple", "fig").collect(),
  "filterByRange after a sort": () => upTo(20, 2).zipWithIndex().sortByKey(true, 4).filterByRange(5, 11).collect(),
  "filterByRange after a descending sort": () =>
    upTo(20, 2).zipWithIndex().sortByKey(false, 4).filterByRange(5, 11).collect(),
  "filterByRange with crossed bounds": () => stock().filterByRange("z", "a").collect(),
}));
