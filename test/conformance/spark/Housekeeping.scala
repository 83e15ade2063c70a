import org.apache.spark._
import org.apache.spark.rdd.RDD
import org.apache.spark.storage.StorageLevel._

class Largest(var value: Int = 0) extends util.AccumulatorV2[Int, Int] {
  def isZero = value == 0
  def copy() = new Largest(value)
  def reset() = value = 0
  def add(n: Int) = value = value max n
  def merge(other: util.AccumulatorV2[Int, Int]) = add(other.value)
}

object Housekeeping extends Family("housekeeping") {
  def level(rows: RDD[_]) = List("NONE", "MEMORY_ONLY", "DISK_ONLY", "MEMORY_AND_DISK_SER").find(fromString(_) == rows.getStorageLevel)

  /** How many rows are computed while `use` runs. */
  def computed(use: RDD[Int] => Any) = {
    val count = sc.longAccumulator
    use(upTo(6, 2).map { n => count.add(1); n })
    count.value
  }

  test("storage levels") {
    List(upTo(1, 1), upTo(1, 1).cache(), upTo(1, 1).persist(), upTo(1, 1).persist(DISK_ONLY)).map(level)
  }
  test("a level cannot change") { fails(upTo(1, 1).cache().persist(DISK_ONLY)) }
  test("a level can be repeated") { level(upTo(1, 1).cache().cache()) }
  test("a level can change after unpersist") { level(upTo(1, 1).cache().unpersist().persist(MEMORY_AND_DISK_SER)) }
  test("each action computes anew") { computed { rows => rows.count(); rows.count() } }
  test("a cache computes once") { computed { rows => rows.cache().count(); rows.count() } }
  test("a cache on disk computes once") { computed { rows => rows.persist(DISK_ONLY).count(); rows.count() } }
  test("a cache fills only the partitions read") { computed(_.cache().first()) }
  test("unpersist computes anew") { computed { rows => rows.cache().count(); rows.unpersist(true).count() } }
  test("a shuffle is reused") { computed { rows => val unique = rows.distinct(); unique.count(); unique.count() } }
  test("cleanShuffleDependencies keeps the answer") {
    val sums = stock.reduceByKey(_ + _)
    sums.count()
    sums.cleanShuffleDependencies(true)
    bag(sums)
  }
  test("checkpoint happens at the next action") {
    sc.setCheckpointDir("checkpoints")
    val rows = upTo(5, 2).map(_ + 1)
    rows.checkpoint()
    (rows.isCheckpointed, rows.count(), rows.isCheckpointed, rows.getCheckpointFile.isDefined, parts(rows))
  }
  test("localCheckpoint has no file") {
    val rows = upTo(5, 2).localCheckpoint()
    (rows.count(), rows.isCheckpointed, rows.getCheckpointFile)
  }
  test("localCheckpoint keeps the partitioner") {
    val rows = hashed.localCheckpoint()
    (rows.count(), shape(rows))
  }
  test("setName") { upTo(1, 1).setName("one").name }
  test("partitions") { upTo(2, 3).partitions.map(_.index) }
  test("dependencies") {
    List(stock, stock.mapValues(n => n), hashed, stock.union(prices)).map(_.dependencies.map(_.isInstanceOf[ShuffleDependency[_, _, _]]))
  }
  test("context") { (stock.context == sc, stock.sparkContext == sc) }
  test("broadcast") {
    val names = sc.broadcast(Array("a", "b", "c"))
    upTo(2, 2).map(names.value(_)).collect()
  }
  test("a destroyed broadcast") {
    val one = sc.broadcast(1)
    one.destroy()
    fails(one.value)
  }
  test("longAccumulator") {
    val total = sc.longAccumulator("n")
    upTo(4, 3).foreach(total.add(_))
    (total.value, total.count, total.avg, total.name)
  }
  test("doubleAccumulator") {
    val total = sc.doubleAccumulator
    total.add(0.25)
    upTo(3, 2).foreachAsync(n => total.add(n / 2.0)).get()
    total.sum
  }
  test("collectionAccumulator") {
    val sizes = sc.collectionAccumulator[Int]
    upTo(2, 3).foreachPartition(rows => sizes.add(rows.size))
    Unordered(sizes.value.toArray.toSeq)
  }
  test("an accumulator can be reset") {
    val total = sc.longAccumulator
    total.add(5)
    total.reset()
    upTo(2, 3).foreachPartitionAsync(_ => total.add(1)).get()
    total.value
  }
  test("an accumulator of one's own") {
    val most = new Largest
    sc.register(most)
    upTo(7, 3).foreach(most.add)
    most.value
  }
}
