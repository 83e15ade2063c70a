import scala.collection.mutable

object Pairs extends Family("pairs") {
  test("reduceByKey") { bag(stock.reduceByKey(_ + _)) }
  test("reduceByKey into a count") { bags(stock.reduceByKey(_ + _, 4)) }
  test("reduceByKey of nothing") { bags(noPairs.reduceByKey(_ + _)) }
  test("reduceByKey with no partitions") { bag(sc.emptyRDD[(Int, Int)].reduceByKey(_ + _)) }
  test("reduceByKey with tuples as keys") { bag(of(2, (1, 2), (1, 2), (2, 1)).map((_, 1)).reduceByKey(_ + _)) }
  test("reduceByKey with NaN as a key") { bag(of(2, Double.NaN, 1.5, Double.NaN).map((_, 1)).reduceByKey(_ + _)) }
  test("reduceByKeyLocally") { stock.reduceByKeyLocally(_ + _) }
  test("foldByKey uses the zero per key and partition") { bag(stock.foldByKey(100)(_ + _)) }
  test("foldByKey in one partition") { bag(stock.coalesce(1).foldByKey(100, 2)(_ + _)) }
  test("foldByKey of keys already in place") { bags(hashed.foldByKey(100)(_ + _)) }
  test("aggregateByKey") { bag(stock.aggregateByKey(3)(_ max _, _ + _)) }
  test("aggregateByKey copies the zero") {
    bag(stock.aggregateByKey(mutable.Set[Int]())(_ += _, _ ++= _).mapValues(Unordered(_)))
  }
  test("combineByKey creates once per key and partition") {
    bag(stock.coalesce(2).combineByKey[Int]((n: Int) => n + 1000, (a: Int, n: Int) => a + n, (a: Int, b: Int) => a + b))
  }
  test("combineByKey into a count") {
    bags(stock.combineByKey[Int]((_: Int) => 1, (a: Int, _: Int) => a + 1, (a: Int, b: Int) => a + b, 2))
  }
  test("groupByKey") { bag(stock.groupByKey().mapValues(Unordered(_))) }
  test("groupByKey into a count") { bags(stock.groupByKey(2).keys) }
  test("countByKey") { stock.countByKey() }
  test("countByKey of nothing") { noPairs.countByKey() }
  test("countByKeyApprox") { stock.countByKeyApprox(60000).getFinalValue().map { case (key, n) => (key, n.mean) } }
  test("countApproxDistinctByKey") { bag(stock.union(stock).countApproxDistinctByKey(0.01)) }
  test("countApproxDistinctByKey into a count") { bags(stock.countApproxDistinctByKey(0.01, 2)) }
  test("sampleByKey of all or none") {
    stock.sampleByKey(false, Map("fig" -> 1.0, "pear" -> 0.0, "apple" -> 1.0)).collect()
  }
  test("sampleByKey needs every key") { fails(stock.sampleByKey(false, Map("fig" -> 1.0)).collect()) }
  test("sampleByKeyExact rounds up") {
    upTo(101, 3).keyBy(_ % 2).sampleByKeyExact(false, Map(0 -> 0.25, 1 -> 0.5), 1).countByKey()
  }
  test("sampleByKeyExact with replacement") {
    upTo(101, 3).keyBy(_ % 2).sampleByKeyExact(true, Map(0 -> 0.25, 1 -> 1.5), 1).countByKey()
  }
  test("mapValues") { parts(stock.mapValues(_ * 2)) }
  test("flatMapValues") { stock.flatMapValues(n => List.fill(n % 3)(n)).collect() }
  test("keys and values") { (stock.keys.collect(), stock.values.collect()) }
  test("lookup") { (stock.lookup("fig"), stock.lookup("kiwi")) }
  test("lookup after partitionBy") { Unordered(hashed.lookup("pear")) }
  test("lookup after a custom partitioner") { Unordered(stock.partitionBy(new ByLength(3)).lookup("pear")) }
  test("lookup after a descending sort") { Unordered(stock.sortByKey(false, 3).lookup("fig")) }
  test("collectAsMap keeps the last value") { stock.collectAsMap() }
}
