"""Writes files whose meaning is not all in their values, or reads a copy back with pandas."""
import datetime, json, os, sys, tarfile

import fastavro
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
from deltalake import write_deltalake

command, folder = sys.argv[1:3]
os.chdir(folder)
if command == "read":
    ids, levels = pd.read_parquet("ids-copy"), pd.read_parquet("levels-copy")
    sizes = pl.read_parquet("sizes-copy/*.parquet")["size"].sort().to_list()
    print(json.dumps([ids.to_dict("records"), levels["level"].cat.ordered, list(levels.index), sizes]))
    sys.exit()

pd.DataFrame({"v": [7, 8, 9]}, index=pd.RangeIndex(101, 107, 2, name="id")).to_parquet("ids.parquet", row_group_size=2)
levels = pd.Categorical(["high", "low"], ["low", "mid", "high"], ordered=True)
pd.DataFrame({"level": levels}, index=["a", "b"]).to_parquet("levels.parquet")
pl.DataFrame({"size": pl.Series(["L", "S"], dtype=pl.Enum(["S", "L"]))}).write_parquet("sizes.parquet")

os.mkdir("units")
for unit in ["ns", "us"]:
    second = pa.array([datetime.timedelta(seconds=1)], pa.duration(unit))
    pq.write_table(pa.table({"id": [1], "took": second}), f"units/{unit}.parquet")
hours = pa.array([30 * 3_600_000_000, -3 * 3_600_000_000]).view(pa.time64("us"))
pq.write_table(pa.table({"took": hours}), "hours.parquet")

# The days that Spark stores for 0001-01-01, 1500-06-15 and 1582-10-15 in its old calendar.
days, legacy = [-719164, -171489, -141427], {"org.apache.spark.legacyDateTime": ""}
noons = pa.array([day * 86_400_000 + 43_200_000 for day in days]).view(pa.timestamp("ms", "UTC"))
table = pa.table({"day": pa.array(days, pa.int32()).view(pa.date32()), "at": noons})
pq.write_table(table.replace_schema_metadata(legacy), "julian.parquet")
fields = [
    {"name": "the-day", "type": {"type": "int", "logicalType": "date"}},
    {"name": "größe", "type": {"type": "fixed", "name": "my-type", "size": 1}},
    {"name": "again", "type": "my-type"},
]
with open("julian.avro", "wb") as out:
    records = [{"the-day": days[1], "größe": b"a", "again": b"b"}]
    fastavro.writer(out, {"type": "record", "name": "r", "fields": fields}, records, metadata=legacy)
pl.DataFrame({"id": [1]}).write_avro("polars.avro")

write_deltalake("table", pa.table({"id": [1, 2], "k": [float("inf"), 9.0]}), partition_by=["k"])
with tarfile.open("table.tar", "w") as tar:
    tar.add("table")
    tar.add("ids.parquet")
for name in ["a=1", "a=2", "a=3"]:
    os.makedirs(f"linked/{name}")
open("linked/a=1/x.csv", "w").write("n\n1\n")
open("linked/a=2/x.csv", "w").write("n\n2\n")
os.link("linked/a=1/x.csv", "linked/a=3/x.csv")
with tarfile.open("linked.tar", "w") as tar:
    tar.add("linked")
print("null")
