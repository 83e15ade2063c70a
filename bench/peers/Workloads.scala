import com.fasterxml.jackson.databind.ObjectMapper
import java.io.File
import org.apache.commons.io.FileUtils
import org.apache.spark.graphx.GraphXUtils
import org.apache.spark.{SparkConf, SparkContext}
import org.apache.spark.sql.{DataFrame, SparkSession}

/** The Spark side of each comparison in bench/workloads.ts. Prints the answer as JSON. */
object Workloads {
  def main(args: Array[String]): Unit = {
    val conf = new SparkConf()
      .setMaster("local[2]")
      .setAppName("bench")
      .set("spark.serializer", "org.apache.spark.serializer.KryoSerializer")
    if (GRAPHS.contains(args(0))) GraphXUtils.registerKryoClasses(conf)
    val sc = new SparkContext(conf)
    val answers = for (round <- 1 to sys.env.getOrElse("ROUNDS", "1").toInt) yield {
      // Every round reads its input again, in a JVM that the ones before have warmed.
      sc.getPersistentRDDs.values.foreach(_.unpersist(blocking = true))
      if (SAVING.contains(args(0))) FileUtils.deleteDirectory(new File(args(2)))
      val start = System.nanoTime()
      val answer = run(sc, args)
      System.err.println(s"round $round took ${(System.nanoTime() - start) / 1e9} s")
      answer
    }
    println(answers.last)
    sc.stop()
  }

  val SAVING = Set("sort", "csv-to-parquet", "json-to-parquet")
  val GRAPHS = Set("page-rank", "components", "triangles", "pregel")

  def run(sc: SparkContext, args: Array[String]): String = {
    def sql = SparkSession.builder().getOrCreate()
    args(0) match {
      case "trivial"         => trivial(sc)
      case "word-count"      => wordCount(sc, args(1))
      case "sort"            => sort(sc, args(1), args(2))
      case "json-join"       => jsonJoin(sc, args(1))
      case "csv-to-parquet"  => save(sql.read.option("header", true).option("inferSchema", true).csv(args(1)), args(2))
      case "json-to-parquet" => save(sql.read.json(args(1)).selectExpr("*", "o_totalprice * 0.25d as o_tax"), args(2))
      case "lineitem-scan"   => discounted(sql.read.parquet(args(1)))
      case algorithm         => Graphs.answer(sc, algorithm, args(1), args(2).toLong)
    }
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

  def jsonJoin(sc: SparkContext, input: String): String = {
    val messages = sc
      .textFile(input)
      .mapPartitions { lines =>
        val mapper = new ObjectMapper()
        lines.map(mapper.readTree).map(m => (m.get("id").asText, m.get("sender").asText, m.get("prev_thread").asText))
      }
      .cache()
    val senders = messages.map { case (id, sender, _) => (id, sender) }
    val replies = messages.filter(_._3.nonEmpty).map { case (_, sender, previous) => (previous, sender) }
    val (pairs, total, squares) = replies
      .join(senders)
      .map { case (_, pair) => (pair, 1L) }
      .reduceByKey(_ + _)
      .map { case (_, n) => (1L, n, n * n) }
      .reduce((a, b) => (a._1 + b._1, a._2 + b._2, a._3 + b._3))
    s"[$pairs,$total,$squares]"
  }

  def save(rows: DataFrame, output: String): String = {
    rows.write.parquet(output)
    "null"
  }

  def discounted(items: DataFrame): String =
    items
      .where("l_discount >= 0.05")
      .groupBy("l_returnflag")
      .sum("l_quantity")
      .collect()
      .sortBy(_.getString(0))
      .map(_.getDecimal(1).longValue)
      .mkString("[", ",", "]")
}
