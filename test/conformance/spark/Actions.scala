object Actions extends Family("actions") {
  test("count") { (upTo(7, 3).count(), noPairs.count(), sc.emptyRDD[Int].count()) }
  test("toLocalIterator") { upTo(3, 5).toLocalIterator.toList }
  test("reduce over empty partitions") { upTo(3, 5).reduce(_ + _) }
  test("reduce of nothing") { fails(upTo(0, 2).reduce(_ + _)) }
  test("treeReduce") { upTo(20, 9).treeReduce(_ + _) }
  test("treeReduce of nothing") { fails(upTo(0, 2).treeReduce(_ + _)) }
  test("treeReduce refuses a depth of 0") { fails(upTo(3, 2).treeReduce(_ + _, 0)) }
  test("fold uses the zero per partition and once more") { upTo(4, 2).fold(10)(_ + _) }
  test("fold uses the zero in empty partitions") { upTo(1, 4).fold(10)(_ + _) }
  test("fold with no partitions") { sc.emptyRDD[Int].fold(10)(_ + _) }
  test("aggregate with two functions") { upTo(6, 3).aggregate(5)(_ max _, _ + _) }
  test("aggregate with a zero that is changed") {
    upTo(6, 3).aggregate(Array(1))((a, n) => { a(0) += n; a }, (a, b) => { a(0) += b(0); a })
  }
  test("treeAggregate in few partitions") { upTo(6, 3).treeAggregate(100)(_ + _, _ + _) }
  test("treeAggregate with a level between") { upTo(6, 9).treeAggregate(100)(_ + _, _ + _) }
  test("treeAggregate of depth 1") { upTo(6, 9).treeAggregate(100)(_ + _, _ + _, 1) }
  test("treeAggregate of depth 4") { upTo(6, 12).treeAggregate(100)(_ + _, _ + _, 4) }
  test("treeAggregate with no partitions") { sc.emptyRDD[Int].treeAggregate(100)(_ + _, _ + _) }
  test("countApprox") {
    val n = upTo(7, 2).countApprox(60000).getFinalValue()
    (n.mean, n.low, n.high, n.confidence)
  }
  test("countByValue") { of(2, "a", "b", "a", null).countByValue() }
  test("countByValue of tuples") { of(2, (1, 2), (2, 1), (1, 2)).countByValue() }
  test("countByValueApprox") {
    of(2, 1, 2, 1).countByValueApprox(60000).getFinalValue().map { case (key, n) => (key, n.mean) }
  }
  test("countApproxDistinct of a few") { of(3, 1, 2, 3, 1, 2, 9).countApproxDistinct(0.01) }
  test("countApproxDistinct of nothing") { upTo(0, 2).countApproxDistinct() }
  test("take across partitions") { upTo(10, 6).take(4) }
  test("take of more than there is") { upTo(3, 4).take(9) }
  test("take of 0, and of nothing") { (upTo(3, 2).take(0), upTo(0, 2).take(2)) }
  test("take leaves later partitions unread") { upTo(4, 2).map(n => if (n > 2) sys.error("read") else n).take(2) }
  test("takeSample of too many") { Unordered(upTo(5, 2).takeSample(false, 9)) }
  test("takeSample is exact") { upTo(50, 2).takeSample(false, 9).toSet.size }
  test("takeSample with replacement") { of(2, 7).takeSample(true, 4) }
  test("takeSample of nothing") { upTo(0, 2).takeSample(true, 4) }
  test("takeOrdered") { of(3, 10, 9, 2, 33, 2, -1).takeOrdered(4) }
  test("takeOrdered by a comparator") { of(2, "pear", "fig", "apple").takeOrdered(2)(Ordering.by(_.length)) }
  test("top") { of(3, 10, 9, 2, 33, 2, -1).top(3) }
  test("top of tuples") { stock.top(3) }
  test("top and takeOrdered of nothing") { (upTo(0, 2).top(2), sc.emptyRDD[Int].takeOrdered(2)) }
  test("first after empty partitions") { upTo(1, 4).first() }
  test("first of nothing") { fails(upTo(0, 2).first()) }
  test("max and min") { (of(2, 9, 10, -3).max(), of(2, "b", "B", "a").min()) }
  test("max by a comparator") { stock.max()(Ordering.by(_._2)) }
  test("max of nothing") { fails(upTo(0, 2).max()) }
  test("min of nothing") { fails(upTo(0, 2).min()) }
  test("isEmpty") { (upTo(0, 2).isEmpty(), upTo(1, 3).isEmpty(), sc.emptyRDD[Int].isEmpty()) }
  test("asynchronous actions") {
    (upTo(3, 2).countAsync().get(), upTo(3, 2).collectAsync().get(), upTo(3, 2).takeAsync(2).get())
  }
}
