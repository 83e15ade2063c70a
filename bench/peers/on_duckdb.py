"""The jobs of bench/workloads.ts on DuckDB, with two threads: on_duckdb.py JOB [INPUT [OUTPUT]]."""

import json
import os
import sys

import duckdb

db = duckdb.connect(config={"threads": 2, "autoinstall_known_extensions": False})
db.sql("SET enable_progress_bar = false")


def lines(path):
    return f"read_csv('{path}', columns = {{line: 'VARCHAR'}}, delim = '\t', quote = '', auto_detect = false)"


def column(query):
    return [int(row[0]) for row in db.sql(query).fetchall()]


def save(query, folder, options):
    os.mkdir(folder)
    db.sql(f"COPY ({query}) TO '{folder}/part-00000' ({options})")


def trivial():
    return column("SELECT sum(n) FROM range(100) t(n) GROUP BY n % 10 ORDER BY n % 10")


def word_count(path):
    words = f"SELECT unnest(string_split(line, ' ')) AS word FROM {lines(path)}"
    code = "list_reduce([ascii(c) for c in string_split(word, '')], lambda a, b: (a * 31 + b) & 65535)"
    counts = f"SELECT word, count(*) AS n FROM ({words}) GROUP BY word"
    return db.sql(f"SELECT count(*), sum(n), sum(n * {code}) FROM ({counts})").fetchone()


def sort(path, folder):
    save(f"FROM {lines(path)} ORDER BY line[:10]", folder, "FORMAT csv, HEADER false")


def json_join(path):
    return db.sql(f"""
        WITH messages AS MATERIALIZED (SELECT id, sender, prev_thread FROM read_json('{path}')),
        pairs AS (
            SELECT count(*) AS n FROM messages reply JOIN messages earlier ON reply.prev_thread = earlier.id
            WHERE reply.prev_thread <> '' GROUP BY reply.sender, earlier.sender
        )
        SELECT count(*), sum(n), sum(n * n) FROM pairs""").fetchone()


def csv_to_parquet(path, folder):
    save(f"FROM read_csv('{path}')", folder, "FORMAT parquet")


def json_to_parquet(path, folder):
    save(f"SELECT *, o_totalprice * 0.25 AS o_tax FROM read_json('{path}')", folder, "FORMAT parquet")


def lineitem_scan(path):
    return column(f"SELECT sum(l_quantity) FROM '{path}' WHERE l_discount >= 0.05 GROUP BY l_returnflag ORDER BY l_returnflag")


def checksum(folder):
    """Of the rows in a folder of Parquet files, in any order. Values count by their text, whatever their type."""
    files = f"read_parquet('{folder}/part-*')"
    names = sorted(db.sql(f"FROM {files}").columns)
    return names, *db.sql(f"SELECT count(*), sum(hash(concat_ws('|', {', '.join(names)}))) FROM {files}").fetchone()


print(json.dumps(globals()[sys.argv[1].replace("-", "_")](*sys.argv[2:]), separators=(",", ":")))
