import java.util.Properties
import org.apache.spark.sql.SparkSession

/** The Spark side of bench/postgres.ts: Jdbc read|write URL ROWS. */
object Jdbc {
  def main(args: Array[String]): Unit = {
    val Array(job, url, rows) = args
    val spark = SparkSession.builder().master("local[2]").getOrCreate()
    val options = new Properties()
    options.put("driver", "org.postgresql.Driver")
    options.put("fetchsize", "10000")
    options.put("batchsize", "10000")
    options.put("reWriteBatchedInserts", "true")
    if (job == "read") {
      // The ids are dense, so a range of them for each core is the best split.
      val totals = spark.read
        .jdbc(url, "orders", "id", 0, rows.toLong, 2, options)
        .selectExpr(
          "count(*)",
          "sum(id)",
          "sum(if(paid, quantity * cast(price * 100 + 0.5 as long), 0))",
          "sum(length(day) + length(region) + length(note))"
        )
      println(totals.first().mkString("[", ",", "]"))
    } else {
      val orders = spark
        .range(rows.toLong)
        .selectExpr(
          "id",
          "concat('day-', id % 365) as day",
          "concat('region-', id % 50) as region",
          "cast(1 + id % 20 as int) as quantity",
          "id % 100000 / 100 as price",
          "id % 10 != 0 as paid",
          "concat('a note on the order ', id) as note"
        )
      orders.write.mode("append").jdbc(url, "orders", options)
    }
    spark.stop()
  }
}
