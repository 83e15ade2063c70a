import org.apache.spark._
import org.apache.spark.rdd.RDD
import scala.collection.mutable
import scala.reflect.ClassTag

/** Items whose order Spark does not promise. */
case class Unordered(items: Iterable[Any])

class ByLength(val numPartitions: Int) extends Partitioner {
  def getPartition(key: Any): Int = key.toString.length % numPartitions
  override def equals(other: Any): Boolean = other match {
    case same: ByLength => same.numPartitions == numPartitions
    case _ => false
  }
}

/** Named cases, and the data they share. ../cases/family.ts is its twin. */
class Family(val name: String) {
  val cases = mutable.LinkedHashMap[String, () => Any]()
  def test(name: String)(body: => Any): Unit = cases(name) = () => body

  def sc: SparkContext = SparkContext.getOrCreate()
  def of[T: ClassTag](partitions: Int, rows: T*): RDD[T] = sc.parallelize(rows, partitions)
  def upTo(last: Int, partitions: Int): RDD[Int] = sc.parallelize((1 to last).toList, partitions)
  def stock = of(3, "fig" -> 1, "pear" -> 2, "fig" -> 3, "apple" -> 4, "pear" -> 5, "fig" -> 6)
  def prices = of(2, "fig" -> 10, "kiwi" -> 20, "fig" -> 30, "apple" -> 40)
  def noPairs = of[(String, Int)](2)
  def hashed = stock.partitionBy(new HashPartitioner(4))

  def bag(rows: RDD[_]) = Unordered(rows.collect().toSeq)
  def parts(rows: RDD[_]) = rows.glom().collect()
  def bags(rows: RDD[_]) = rows.glom().collect().map(part => Unordered(part.toSeq))
  def shape(rows: RDD[_]) = (rows.partitioner.isDefined, rows.getNumPartitions)
  def fails(body: => Any): Any = try body catch { case _: Exception => "fails" }
}
