import org.apache.spark.rdd.RDD

object Sources extends Family("sources") {
  test("parallelize cuts five items into three") { parts(of(3, 1, 2, 3, 4, 5)) }
  test("parallelize keeps empty slices") { parts(of(5, "a", "b")) }
  test("parallelize of nothing has its slices") { parts(of[Int](3)) }
  test("parallelize uses the default parallelism") { parts(sc.parallelize(List(1, 2, 3))) }
  test("parallelize refuses no slices") { fails(of(0, 1).collect()) }
  test("makeRDD") { parts(sc.makeRDD(List(1, 2, 3, 4), 3)) }
  test("range leaves out its end") { parts(sc.range(0, 10, 1, 4)) }
  test("range with a step") { parts(sc.range(1, 20, 4, 3)) }
  test("range downwards") { parts(sc.range(5, -6, -3, 3)) }
  test("range that goes the wrong way") { parts(sc.range(5, 0)) }
  test("range past 32 bits") { sc.range(4294967295L, 4294967298L).collect() }
  test("range refuses a step of 0") { fails(sc.range(0, 5, 0)) }
  test("emptyRDD has no partitions") { parts(sc.emptyRDD[Int]) }
  test("union of several") { parts(sc.union(upTo(2, 1), upTo(3, 2), upTo(1, 1))) }
  test("union of none") { parts(sc.union(Seq[RDD[Int]]())) }
  test("default partition counts") { (sc.defaultParallelism, sc.defaultMinPartitions) }
  test("runJob") { sc.runJob(upTo(7, 3), (rows: Iterator[Int]) => rows.sum) }
  test("runJob on chosen partitions") { sc.runJob(upTo(7, 3), (rows: Iterator[Int]) => rows.toList, Seq(2, 0)) }
  test("runJob refuses an unknown partition") { fails(sc.runJob(upTo(7, 3), (rows: Iterator[Int]) => 0, Seq(3))) }
  test("text files round trip") {
    of(2, "a b", "", "c").saveAsTextFile("text")
    bag(sc.textFile("text"))
  }
  test("textFile ends lines at LF, CR and CRLF") {
    of(1, "a\rb\r\nc\n").saveAsTextFile("ends")
    sc.textFile("ends").collect()
  }
  test("textFile refuses a missing path") { fails(sc.textFile("absent").count()) }
  test("saveAsTextFile refuses an existing folder") {
    upTo(1, 1).saveAsTextFile("twice")
    fails(upTo(1, 1).saveAsTextFile("twice"))
  }
  test("saveAsTextFile refuses null") { fails(of(1, "a", null).saveAsTextFile("nulls")) }
  test("wholeTextFiles") {
    upTo(3, 2).saveAsTextFile("whole")
    bag(sc.wholeTextFiles("whole").values)
  }
  test("binaryFiles") {
    upTo(3, 2).saveAsTextFile("binary")
    bag(sc.binaryFiles("binary").values.map(_.toArray()))
  }
  test("binaryRecords") {
    upTo(6, 1).saveAsTextFile("records")
    sc.binaryRecords("records", 3).collect()
  }
  test("object files round trip") {
    stock.saveAsObjectFile("objects")
    bag(sc.objectFile[(String, Int)]("objects"))
  }
}
