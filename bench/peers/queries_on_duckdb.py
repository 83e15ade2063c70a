"""Runs the queries in a JSON file over a folder of Parquet tables, on two threads: queries_on_duckdb.py FOLDER QUERIES."""

import json
import sys
import time

import duckdb

folder, path = sys.argv[1:]
with open(path) as file:
    given = json.load(file)
db = duckdb.connect(config={"threads": 2, "autoinstall_known_extensions": False})
for table in given["tables"]:
    db.sql(f"CREATE VIEW {table} AS FROM '{folder}/{table}.parquet'")
answers = []
for query in given["queries"]:
    started = time.perf_counter()
    rows = db.sql(query).fetchall()
    answers.append({"seconds": time.perf_counter() - started, "rows": rows})
print(json.dumps(answers, default=str))
