import org.apache.spark._

object Transformations extends Family("transformations") {
  test("map") { parts(upTo(5, 2).map(n => n * n)) }
  test("flatMap") { parts(upTo(4, 2).flatMap(n => List.fill(n - 1)(n))) }
  test("filter keeps emptied partitions") { parts(upTo(6, 3).filter(_ > 3)) }
  test("collect with a partial function") { upTo(6, 2).collect { case n if n % 2 == 0 => n - 2 }.collect() }
  test("distinct") { bag(of(3, 1, 2, 1, 3, 2, 1).distinct()) }
  test("distinct into a count") { bags(of(3, 1, 2, 1, 3, 2, 4).distinct(2)) }
  test("distinct tuples") { bag(of(2, (1, "a"), (1, "b"), (1, "a")).distinct()) }
  test("distinct with null") { bag(of(2, "a", null, "null", null).distinct()) }
  test("repartition keeps the rows") { (bag(upTo(9, 2).repartition(4)), shape(upTo(9, 2).repartition(4))) }
  test("repartition deals evenly") { bag(upTo(10, 1).repartition(4).glom().map(_.length)) }
  test("coalesce groups neighbours") { parts(upTo(10, 5).coalesce(2)) }
  test("coalesce seven into three") { parts(upTo(7, 7).coalesce(3)) }
  test("coalesce never adds partitions") { parts(upTo(4, 2).coalesce(5)) }
  test("coalesce with a shuffle adds partitions") { shape(upTo(4, 2).coalesce(5, true)) }
  test("coalesce refuses 0") { fails(upTo(4, 2).coalesce(0)) }
  test("union keeps duplicates") { parts(upTo(3, 2).union(upTo(2, 1))) }
  test("intersection removes duplicates") { bag(of(2, 1, 1, 2, 3).intersection(of(2, 1, 1, 3, 4))) }
  test("intersection into a count") { bags(upTo(6, 2).intersection(upTo(4, 2), 3)) }
  test("subtract keeps the other copies") { bag(of(2, 1, 1, 2, 2).subtract(of(1, 2))) }
  test("subtract into a count") { bags(upTo(7, 2).subtract(upTo(2, 1), 3)) }
  test("cartesian") { parts(upTo(3, 2).cartesian(of(2, "a", "b", "c"))) }
  test("cartesian with no partitions") { parts(upTo(3, 2).cartesian(sc.emptyRDD[Int])) }
  test("groupBy") { bag(upTo(7, 3).groupBy(_ % 3).mapValues(Unordered(_))) }
  test("groupBy first letter") { bag(of(3, "Alice", "Bob", "Ana").groupBy(_.take(1)).mapValues(Unordered(_))) }
  test("keyBy") { of(2, "fig", "pear").keyBy(_.length).collect() }
  test("pipe") { parts(of(2, "ab", "cd", "ef").pipe("tr a-z A-Z")) }
  test("pipe runs for empty partitions too") { upTo(2, 3).pipe(Seq("wc", "-l")).map(_.trim).collect() }
  test("pipe with an environment") { of[Int](1).pipe(Seq("printenv", "FRUIT"), Map("FRUIT" -> "fig")).collect() }
  test("pipe fails with its program") { fails(upTo(2, 1).pipe("false").collect()) }
  test("mapPartitions sees empty partitions") { upTo(2, 4).mapPartitions(rows => Iterator(rows.size)).collect() }
  test("mapPartitionsWithIndex") { upTo(5, 3).mapPartitionsWithIndex((i, rows) => rows.map((i, _))).collect() }
  test("mapPartitionsWithIndex under a union and a coalesce") {
    upTo(1, 1).union(upTo(2, 2).mapPartitionsWithIndex((i, _) => Iterator(i))).coalesce(1).collect()
  }
  test("zip") { parts(upTo(3, 2).zip(of(2, "a", "b", "c"))) }
  test("zip refuses other partition counts") { fails(upTo(4, 2).zip(upTo(4, 3)).collect()) }
  test("zip refuses other sizes") { fails(upTo(4, 2).zip(upTo(5, 2)).collect()) }
  test("zipPartitions of two") { parts(upTo(3, 2).zipPartitions(upTo(5, 2))(_ ++ _)) }
  test("zipPartitions of three") { parts(upTo(3, 2).zipPartitions(upTo(5, 2), upTo(1, 2))(_ ++ _ ++ _)) }
  test("zipPartitions of four") {
    parts(upTo(3, 2).zipPartitions(upTo(5, 2), upTo(1, 2), upTo(2, 2))(_ ++ _ ++ _ ++ _))
  }
  test("zipWithIndex") { parts(upTo(5, 3).zipWithIndex()) }
  test("zipWithIndex over empty partitions") { parts(upTo(2, 5).zipWithIndex()) }
  test("zipWithUniqueId") { parts(upTo(5, 3).zipWithUniqueId()) }
  test("barrier mapPartitions") { upTo(5, 2).barrier().mapPartitions(rows => Iterator(rows.sum)).collect() }
  test("barrier mapPartitionsWithIndex") {
    upTo(5, 2).barrier().mapPartitionsWithIndex((i, rows) => rows.map(_ * i)).collect()
  }
  test("barrier allGather") {
    upTo(5, 2).barrier().mapPartitions(rows => Iterator(BarrierTaskContext.get().allGather(rows.mkString))).collect()
  }
  test("sample of none and of all") { (parts(upTo(4, 2).sample(false, 0)), parts(upTo(4, 2).sample(false, 1))) }
  test("sample refuses a negative fraction") { fails(upTo(4, 2).sample(true, -1)) }
  test("randomSplit covers each row once") { bag(sc.union(upTo(20, 2).randomSplit(Array(2, 3, 5), 7).toSeq)) }
  test("randomSplit with a weight of 0") { upTo(9, 2).randomSplit(Array(0, 4)).map(_.count()) }
  test("a dataset inside a task") {
    val inner = upTo(2, 1)
    fails(upTo(2, 1).map(_ => inner.count()).collect())
  }
}
