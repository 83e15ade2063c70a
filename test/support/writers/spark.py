"""Writes Parquet, CSV and a stream's output into a folder with Spark, and prints the rows of the CSV."""

import json, os, sys

os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
from pyspark.sql import SparkSession

folder = sys.argv[1]
settings = {
    "ui.enabled": "false",
    "driver.host": "127.0.0.1",
    "driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
    "sql.session.timeZone": "UTC",
    "sql.warehouse.dir": f"{folder}/_warehouse",
}
spark = SparkSession.builder.master("local[1]").config(map={f"spark.{key}": value for key, value in settings.items()}).getOrCreate()
rows = spark.sql(
    """SELECT int(id) AS id, tinyint(id % 3) AS tiny, nullif(id % 7, 5) AS k, concat('v', id % 3) AS text,
    cast(id % 4 / 8 AS DECIMAL(9, 3)) AS price, cast(id % 4 * 1e20 AS DECIMAL(38, 10)) AS large,
    timestamp_micros(1704141296123456 + id % 3) AS zoned, cast(timestamp_micros(id % 3) AS TIMESTAMP_NTZ) AS naive,
    date_add(DATE '2024-02-28', int(id % 3)) AS day, element_at(array(0D, double('NaN'), 1e300D), int(id % 3 + 1)) AS real,
    array(id % 2, NULL) AS items, array(1, 2) AS full, map('a', named_struct('x', id % 2)) AS nested FROM range(60)"""
)
rows.write.parquet(f"{folder}/spark-default")
spark.conf.set("spark.sql.parquet.writeLegacyFormat", "true")
rows.write.parquet(f"{folder}/spark-legacy", compression="lz4")
spark.conf.set("spark.sql.parquet.writeLegacyFormat", "false")
spark.conf.set("spark.sql.parquet.outputTimestampType", "TIMESTAMP_MICROS")
options = {"parquet.bloom.filter.enabled": "true", "parquet.bloom.filter.expected.ndv": "60", "parquet.writer.version": "v2"}
rows.write.options(**options).parquet(f"{folder}/spark-bloom", compression="zstd")
spark.sql("SELECT 1 AS id, parse_json('{\"a\": [1, 2.5]}') AS v, TIMESTAMP '9999-12-31 23:59:59' AS last").write.parquet(f"{folder}/spark-variant")

texts = ['say "hi" ok', 'a", b', '{"a":"b\\\\"}', "c:\\dir\\", 'ends \\"', "two\nlines", "", None]
quoted = spark.sql("SELECT posexplode(from_json(:texts, 'array<string>')) AS (id, text)", {"texts": json.dumps(texts)})
quoted.write.csv(f"{folder}/csv", header=True, compression="bzip2")
quoted.write.json(f"{folder}/snappy", compression="snappy")
spark.readStream.schema(quoted.schema).json(f"{folder}/snappy").writeStream.trigger(availableNow=True).start(
    f"{folder}/stream", "parquet", checkpointLocation=f"{folder}/_checkpoint"
).awaitTermination()
print(json.dumps([{"id": id, "text": text} for id, text in enumerate(texts)]))
