import java.nio.file.{Files, Paths}
import org.apache.spark.sql.SparkSession

/** Runs a file's queries twice over a folder of Parquet tables, and prints the second round's rows and times as JSON. */
object Queries {
  def main(args: Array[String]): Unit = {
    val spark = SparkSession.builder().master("local[2]")
      .config("spark.sql.shuffle.partitions", 8).config("spark.sql.ansi.enabled", false).getOrCreate()
    for (file <- new java.io.File(args(0)).listFiles())
      spark.read.parquet(file.getPath).createOrReplaceTempView(file.getName.stripSuffix(".parquet"))
    val queries = Files.readString(Paths.get(args(1))).split("\u0000").toSeq
    def round(): Seq[String] = queries.map { query =>
      val started = System.nanoTime()
      val rows = spark.sql(query).collect()
      val seconds = (System.nanoTime() - started) / 1e9
      val json = rows.map(_.toSeq.map(value => "\"" + value + "\"").mkString("[", ",", "]")).mkString("[", ",", "]")
      s"""{"seconds":$seconds,"rows":$json}"""
    }
    round()
    println(round().mkString("[", ",", "]"))
    spark.stop()
  }
}
