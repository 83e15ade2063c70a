object Joins extends Family("joins") {
  val sides = (groups: Product) => groups.productIterator.map(side => Unordered(side.asInstanceOf[Iterable[Any]])).toList

  test("join gives every combination") { bag(stock.join(prices)) }
  test("join into a count") { bags(stock.join(prices, 3)) }
  test("join by a custom partitioner") { bags(stock.join(prices, new ByLength(3))) }
  test("join with itself") {
    val rows = prices
    bag(rows.join(rows))
  }
  test("join with nothing") { bag(stock.join(noPairs)) }
  test("join matches null keys") { bag(of(2, "a", null).zipWithIndex().join(of(1, null, "b").zipWithIndex())) }
  test("join with one side in place") { bags(hashed.join(prices)) }
  test("join after a sort") { bag(stock.sortByKey().join(prices)) }
  test("join of two sorts") { bag(stock.sortByKey(false).join(prices.sortByKey())) }
  test("leftOuterJoin") { bag(stock.leftOuterJoin(prices)) }
  test("leftOuterJoin tells null from missing") { bag(stock.leftOuterJoin(prices.mapValues(_ => null: String))) }
  test("leftOuterJoin with no partitions") { bag(prices.leftOuterJoin(sc.emptyRDD[(String, Int)])) }
  test("rightOuterJoin") { bag(stock.rightOuterJoin(prices)) }
  test("rightOuterJoin of nothing") { bag(noPairs.rightOuterJoin(prices)) }
  test("fullOuterJoin") { bag(stock.fullOuterJoin(prices)) }
  test("fullOuterJoin into a count") { bags(stock.fullOuterJoin(prices, 2)) }
  test("cogroup of two") { bag(stock.cogroup(prices).mapValues(sides)) }
  test("cogroup of three") { bag(stock.cogroup(prices, noPairs).mapValues(sides)) }
  test("cogroup of four into a count") { bags(stock.cogroup(prices, noPairs, hashed, 2).mapValues(sides)) }
  test("groupWith") { bag(prices.groupWith(stock).mapValues(sides)) }
  test("subtractByKey") { bag(stock.subtractByKey(prices)) }
  test("subtractByKey of nothing") { bags(stock.subtractByKey(noPairs, 2)) }
}
