import org.apache.spark._

object Ordered extends Family("ordered") {
  test("sortByKey") { stock.sortByKey().keys.collect() }
  test("sortByKey descending") { stock.sortByKey(false).keys.collect() }
  test("sortByKey keeps equal keys together") {
    of(2, 7, 7, 7, 7).zipWithIndex().sortByKey(true, 3).glom().map(_.length).max()
  }
  test("sortByKey of nothing has one partition") { parts(noPairs.sortByKey(true, 3)) }
  test("sortByKey cuts even ranges") { parts(upTo(9, 2).zipWithIndex().sortByKey(true, 3).keys) }
  test("sortBy numbers") { of(3, 10, 9, -2, 100, 0).sortBy(n => n).collect() }
  test("sortBy fractions, infinities and NaN") {
    of(2, 0.5, Double.NaN, -1.0 / 0, 1e300, 1.0 / 0, -0.25).sortBy(n => n).collect()
  }
  test("sortBy strings, by UTF-16 unit") { of(2, "b", "～", "B", "😀", "", "é", "ab", "a").sortBy(s => s).collect() }
  test("sortBy booleans") { of(2, true, false, true).sortBy(b => b).collect() }
  test("sortBy tuples") { stock.sortBy { case (name, n) => (name, -n) }.collect() }
  test("sortBy descending, then take") { upTo(30, 3).sortBy(n => n * 7 % 31, false).take(4) }
  test("sortBy, then zipWithIndex") { of(3, "c", "a", "d", "b").sortBy(s => s).zipWithIndex().collect() }
  test("sortBy with no partitions") { sc.emptyRDD[Int].sortBy(n => n).collect() }
  test("repartitionAndSortWithinPartitions") {
    parts(of(3, 5, 8, 1, 4, 7, 2, 3).zipWithIndex().repartitionAndSortWithinPartitions(new HashPartitioner(2)))
  }
  test("filterByRange includes both bounds") { stock.filterByRange("apple", "fig").collect() }
  test("filterByRange after a sort") { upTo(20, 2).zipWithIndex().sortByKey(true, 4).filterByRange(5, 11).collect() }
  test("filterByRange after a descending sort") {
    upTo(20, 2).zipWithIndex().sortByKey(false, 4).filterByRange(5, 11).collect()
  }
  test("filterByRange with crossed bounds") { stock.filterByRange("z", "a").collect() }
}
