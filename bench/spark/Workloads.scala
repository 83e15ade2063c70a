import org.apache.spark.{SparkConf, SparkContext}

/** The Spark side of each comparison in bench/workloads.ts. Prints the answer as JSON. */
object Workloads {
  def main(args: Array[String]): Unit = {
    val conf = new SparkConf()
      .setMaster("local[2]")
      .setAppName("bench")
      .set("spark.serializer", "org.apache.spark.serializer.KryoSerializer")
    val sc = new SparkContext(conf)
    println(args(0) match {
      case "trivial"    => trivial(sc)
      case "word-count" => wordCount(sc, args(1))
      case "sort"       => sort(sc, args(1), args(2))
    })
    sc.stop()
  }

  def trivial(sc: SparkContext): String =
    sc.parallelize(0 until 100).map(n => (n % 10, n)).reduceByKey(_ + _).collect().sorted.map(_._2).mkString("[", ",", "]")

  def wordCount(sc: SparkContext, input: String): String = {
    val (distinct, words, checksum) = sc
      .textFile(input)
      .flatMap(_.split(" "))
      .map(word => (word, 1))
      .reduceByKey(_ + _)
      .map { case (word, n) => (1L, n.toLong, n.toLong * (word.hashCode & 0xffff)) }
      .reduce((a, b) => (a._1 + b._1, a._2 + b._2, a._3 + b._3))
    s"[$distinct,$words,$checksum]"
  }

  def sort(sc: SparkContext, input: String, output: String): String = {
    sc.textFile(input).sortBy(_.substring(0, 10)).saveAsTextFile(output)
    "null"
  }
}
