import org.apache.spark._

object Partitioners extends Family("partitioners") {
  test("hashing places strings") {
    bags(of(2, "a", "b", "Spark", "", "polygenelubricants", "é", "日本").zipWithIndex().partitionBy(new HashPartitioner(5)))
  }
  test("hashing places negative integers") {
    bags(of(2, -7, -1, 0, 3, 2147483647, -2147483648).zipWithIndex().partitionBy(new HashPartitioner(5)))
  }
  test("hashing places longs") {
    bags(of(2, 4294967296L, 9007199254740991L, -4294967299L).zipWithIndex().partitionBy(new HashPartitioner(5)))
  }
  test("hashing places booleans") { bags(of(1, true, false).zipWithIndex().partitionBy(new HashPartitioner(5))) }
  test("hashing puts null first") { bags(of(1, "b", null).zipWithIndex().partitionBy(new HashPartitioner(3))) }
  test("getPartition") { List("fig", -9, null).map(new HashPartitioner(7).getPartition) }
  test("hash partitioners are equal by count") {
    List(3, 4).map(n => new HashPartitioner(3).equals(new HashPartitioner(n)))
  }
  test("a custom partitioner") { bags(stock.partitionBy(new ByLength(4))) }
  test("reduceByKey by a custom partitioner") { bags(stock.reduceByKey(new ByLength(2), _ + _)) }
  test("a custom partitioner is inherited") { bags(prices.join(stock.partitionBy(new ByLength(4)))) }
  test("an equal partitioner saves the shuffle") {
    bags(stock.partitionBy(new ByLength(2)).mapPartitions(_.map { case (_, n) => ("k", n) }, true).reduceByKey(new ByLength(2), _ + _))
  }
  test("kept by filter") { shape(hashed.filter(_ => true)) }
  test("kept by mapValues") { shape(hashed.mapValues(n => n)) }
  test("kept by flatMapValues") { shape(hashed.flatMapValues(List(_))) }
  test("kept by sample") { shape(hashed.sample(false, 0.5)) }
  test("kept by randomSplit") { shape(hashed.randomSplit(Array(1, 1))(0)) }
  test("kept by sampleByKey") { shape(hashed.sampleByKey(false, Map("fig" -> 1.0))) }
  test("kept by filterByRange") { shape(hashed.filterByRange("a", "g")) }
  test("kept by mapPartitions if asked") {
    List(true, false).map(keep => shape(hashed.mapPartitions(rows => rows, keep)))
  }
  test("kept by zipPartitions if asked") {
    List(true, false).map(keep => shape(hashed.zipPartitions(upTo(4, 4), keep)((a, _) => a)))
  }
  test("kept by barrier if asked") {
    List(true, false).map(keep => shape(hashed.barrier().mapPartitions(rows => rows, keep)))
  }
  test("kept by distinct at the same count") {
    (shape(hashed.distinct()), shape(hashed.distinct(4)), shape(hashed.distinct(2)))
  }
  test("kept by subtractByKey") { shape(hashed.subtractByKey(prices)) }
  test("kept by a union of equals") { (shape(hashed.union(hashed)), bags(hashed.union(hashed))) }
  test("kept by a union with no partitions") { shape(hashed.union(sc.emptyRDD)) }
  test("kept by a union with no partitions after a map") { shape(hashed.union(sc.emptyRDD[Int].map(n => ("k", n)))) }
  test("set by reduceByKey") { shape(stock.reduceByKey(_ + _)) }
  test("set by groupBy") { shape(upTo(9, 3).groupBy(_ % 2)) }
  test("set by cogroup") { shape(prices.cogroup(stock)) }
  test("set by join") { shape(prices.join(stock)) }
  test("set by sortByKey") { shape(stock.sortByKey(true, 2)) }
  test("set by repartitionAndSortWithinPartitions") {
    shape(stock.repartitionAndSortWithinPartitions(new ByLength(2)))
  }
  test("the larger of two is reused") { shape(prices.partitionBy(new HashPartitioner(2)).join(hashed)) }
  test("a smaller one is reused") { shape(prices.partitionBy(new HashPartitioner(2)).join(stock)) }
  test("lost by map") { shape(hashed.map(pair => pair)) }
  test("lost by flatMap") { shape(hashed.flatMap(List(_))) }
  test("lost by keyBy") { shape(hashed.keyBy(_._1)) }
  test("lost by keys and values") { (shape(hashed.keys), shape(hashed.values)) }
  test("lost by sortBy") { shape(hashed.sortBy(_._2, true, 2)) }
  test("lost by subtract") { shape(hashed.subtract(prices)) }
  test("lost by intersection") { shape(hashed.intersection(prices)) }
  test("lost by coalesce") { shape(hashed.coalesce(4)) }
  test("lost by repartition") { shape(hashed.repartition(4)) }
  test("lost by zip") { shape(hashed.zip(hashed)) }
  test("lost by glom") { shape(hashed.glom()) }
  test("lost by a union of unequals") { shape(hashed.union(stock.partitionBy(new ByLength(4)))) }
}
