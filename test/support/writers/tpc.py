"""Writes a TPC benchmark's tables and queries, and plain DuckDB's answers: tpc.py tpch|tpcds SCALE FOLDER."""

import json
import os
import sys

import duckdb
from duckdb_extensions import import_extension

name, scale, folder = sys.argv[1:]
import_extension(name)
db = duckdb.connect(config={"autoinstall_known_extensions": False, "threads": 1})
db.sql(f"LOAD {name}")
db.sql(f"CALL {'dbgen' if name == 'tpch' else 'dsdgen'}(sf = {scale})")
os.makedirs(f"{folder}/answers", exist_ok=True)
tables = [table for (table,) in db.sql("SHOW TABLES").fetchall()]
for table in tables:
    db.sql(f"COPY {table} TO '{folder}/{table}.parquet' (ROW_GROUP_SIZE 4096)")
queries = [query.strip().rstrip(";") for _, query in db.sql(f"FROM {name}_queries()").fetchall()]
for number, query in enumerate(queries, 1):
    db.sql(f"COPY ({query}\n) TO '{folder}/answers/{number}.parquet'")
with open(f"{folder}/index.json", "w") as index:
    json.dump({"tables": tables, "queries": queries}, index)
