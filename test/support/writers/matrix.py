"""Writes Parquet into a folder with pyarrow, pandas, Polars and DuckDB, with their defaults and with their options."""

import datetime as dt, json, sys, uuid
from decimal import Decimal as D
import duckdb, numpy as np, pandas as pd, polars as pl, pyarrow as pa, pyarrow.parquet as pq

folder = sys.argv[1]
ROWS = 60


def cycled(values):
    return [values[i % len(values)] for i in range(ROWS)]


def table(**columns):
    arrays = {name: pa.array(cycled(values + [None]), kind) for name, (kind, values) in columns.items()}
    return pa.table({"id": pa.array(range(ROWS), pa.int32()), **arrays})


numbers = table(
    i8=(pa.int8(), [-128, 127, 3]),
    u8=(pa.uint8(), [255, 0]),
    i16=(pa.int16(), [-32768, 5]),
    u32=(pa.uint32(), [2**32 - 1, 7, 2**31]),
    i64=(pa.int64(), [2**63 - 1, -(2**63), 2**53 + 1, 4]),
    u64=(pa.uint64(), [2**64 - 1, 0, 2**63]),
    half=(pa.float16(), [np.float16(1.5), np.float16(-0.1), np.float16(65504)]),
    single=(pa.float32(), [0.1, -2.5, float("inf")]),
    real=(pa.float64(), [0.0, -0.0, float("nan"), 1e300, 0.1]),
    small=(pa.decimal128(5, 2), [D("-0.07"), D("123.45")]),
    large=(pa.decimal128(38, 9), [D("-12345678901234567890.123456789"), D("0.5"), D("10")]),
    text=(pa.string(), ["", "é😀", "\uffff", "x" * 300, "b"]),
    fixed=(pa.binary(3), [b"\x00\xff\x01", b"abc"]),
    flag=(pa.bool_(), [True, False]),
)
times = table(
    day=(pa.date32(), [dt.date(1, 1, 1), dt.date(2025, 4, 3), dt.date(9999, 12, 31)]),
    millis=(pa.timestamp("ms"), [1704141296123, -1]),
    micros=(pa.timestamp("us", "Europe/Oslo"), [1704141296123456, -1, 253402214400000000]),
    nanos=(pa.timestamp("ns"), [1704141296123456789, 1704141296123456788, 0, 2**63 - 1]),
    zoned=(pa.timestamp("ns", "UTC"), [1704141296123456789, 1704141296123456788, 0]),
    coarse=(pa.timestamp("ns", "UTC"), [1704141296123456000, 0]),
    clock=(pa.time32("ms"), [45000000, 1, 86399999]),
    fine_clock=(pa.time64("us"), [45000000001, 0]),
    finest_clock=(pa.time64("ns"), [45000000000001, 45000000000002, 0]),
    span=(pa.duration("ms"), [1500, -3]),
)
point = pa.struct([pa.field("x", pa.float64(), nullable=False), ("at", pa.timestamp("ns", "UTC")), ("", pa.int8())])
others = table(
    key=(pa.uuid(), [uuid.UUID(int=2**128 - 1).bytes, uuid.UUID(int=7).bytes, uuid.UUID(int=2**127).bytes]),
    doc=(pa.json_(), ['{"a": 1.50, "big": 1e2}', "[ ]", '"text"']),
    kind=(pa.dictionary(pa.int32(), pa.string()), ["a", "b"]),
    long_text=(pa.large_string(), ["a", "b"]),
    pair=(pa.list_(pa.field("element", pa.int16(), nullable=False)), [[1, 2], []]),
    points=(pa.large_list(point), [[{"x": 1.5, "at": 1, "": 2}, None], []]),
    by_key=(pa.map_(pa.date32(), pa.decimal256(50, 3)), [[(dt.date(2020, 1, 1), D("1.5"))], []]),
    twins=(pa.struct([("a", pa.int32()), ("A", pa.string()), ("__proto__", pa.bool_())]), [{"a": 1, "A": "x", "__proto__": True}]),
    nothing=(pa.null(), [None]),
)
wide = table(
    d40=(pa.decimal256(40, 2), [D("19.99"), D("-1.5"), D("1234567.25")]),
    d76=(pa.decimal256(76, 38), [D("19.99"), D("123456789012345678.91"), D("-0.000001")]),
    whole=(pa.decimal256(76, 0), [D(2**200), D(5), D(-(2**130))]),
)
required = pa.table({"id": range(ROWS), "2024": cycled([1.5]), "": cycled(["x", "y"])})
required = required.cast(pa.schema([field.with_nullable(False) for field in required.schema]))

for name, each in dict(numbers=numbers, times=times, others=others, wide=wide, required=required).items():
    pq.write_table(each, f"{folder}/pyarrow-{name}.parquet")
small = dict(row_group_size=17, data_page_size=64, write_batch_size=5)
indexed = dict(write_page_index=True, write_page_checksum=True, data_page_version="2.0", compression="zstd")
blooms = {name: {"ndv": 50} for name in ["id", "i64", "real", "small", "text"]}
pq.write_table(numbers, f"{folder}/pyarrow-indexed.parquet", bloom_filter_options=blooms, **indexed, **small)
split = {name: "BYTE_STREAM_SPLIT" for name in ["i8", "i64", "half", "single", "real", "small", "fixed"]}
encodings = {**split, "id": "DELTA_BINARY_PACKED", "u64": "DELTA_BINARY_PACKED", "text": "DELTA_BYTE_ARRAY"}
pq.write_table(numbers, f"{folder}/pyarrow-encodings.parquet", use_dictionary=False, column_encoding=encodings, **small)
old = dict(use_compliant_nested_type=False, store_decimal_as_integer=True, store_schema=False, write_statistics=False)
pq.write_table(numbers.append_column("pair", others["pair"]), f"{folder}/pyarrow-bare.parquet", compression="brotli", **old)
int96 = table(fine=(pa.timestamp("ns"), [1704141296123456789, 1704141296123456788, -1]), coarse=(pa.timestamp("ns"), [10**18, 1000]))
pq.write_table(int96, f"{folder}/pyarrow-int96.parquet", use_deprecated_int96_timestamps=True, **small)

frame = pd.DataFrame(
    {
        "id": range(ROWS),
        "count": pd.array(cycled([1, None, 2**62 + 1]), dtype="Int64"),
        "ratio": cycled([0.5, np.nan, -0.0, 0.0]),
        "name": cycled(["a", None, "ü"]),
        "grade": pd.Categorical(cycled(["low", "high", None]), categories=["low", "high"], ordered=True),
        "when": pd.to_datetime(cycled(["2024-03-31 01:59:59.999999999", None, "1999-01-01 00:00:00.0"])).tz_localize("Asia/Tokyo"),
        "naive": pd.to_datetime(cycled(["2024-01-01 10:00:00.000001", None])),
        "took": pd.to_timedelta(cycled([1.5, None, -2]), unit="s"),
        "at": cycled([dt.time(12, 30), None, dt.time(0, 0, 0, 5)]),
        "tags": cycled([["a"], [], None]),
    }
)
frame.to_parquet(f"{folder}/pandas-default.parquet")
frame.set_index("name").to_parquet(f"{folder}/pandas-index.parquet", compression="gzip", row_group_size=25)

polars = pl.from_arrow(numbers.drop_columns(["half", "fixed"])).with_columns(
    level=pl.Series(cycled(["low", "high", None]), dtype=pl.Enum(["low", "high"])),
    at=pl.Series(cycled([dt.time(1, 2, 3, 4), None])),
    took=pl.Series(cycled([dt.timedelta(days=1), None])),
    when=pl.Series(cycled([1704141296123456789, None, 5]), dtype=pl.Datetime("ns", "America/Lima")),
    pair=pl.Series(cycled([[1, 2], [3, None]]), dtype=pl.Array(pl.Int32, 2)),
    inner=pl.Series(cycled([{"a": 1, "b": ["x"]}, None])),
)
polars.write_parquet(f"{folder}/polars-default.parquet")
polars.write_parquet(f"{folder}/polars-groups.parquet", compression="lz4", statistics="full", row_group_size=16, data_page_size=64)

duckdb.sql("SET autoinstall_known_extensions = false; SET TimeZone = 'UTC'; CREATE TYPE mood AS ENUM ('sad', 'glad')")
rows = """SELECT i::INT AS id, nullif(i % 7, 5) AS k, 'v' || i % 3 AS text, (i % 4 / 8)::DECIMAL(18, 3) AS price,
    (18446744073709551615 - i % 3)::UBIGINT AS big, md5((i % 5)::TEXT)::UUID AS key, ['sad', 'glad'][i % 3]::mood AS mood,
    TIME '12:30:00' + to_microseconds(i % 3 * 500) AS clock, TIMESTAMP '2024-01-01' + to_microseconds(i % 4) AS naive,
    TIMESTAMPTZ '2024-01-01' + to_hours(i % 3) AS zoned, make_timestamp_ns(1704141296123456789 + i % 3) AS nanos,
    DATE '2024-02-28' + (i % 3)::INT AS day, (['0', 'nan', '1e308', '-0.0'][i % 4 + 1])::DOUBLE AS real,
    MAP {'a': [i % 2, NULL]} AS nested, ('{"n": ' || i % 2 || '.0}')::JSON AS doc FROM range(ROWS) AS t(i)"""
duckdb.sql(f"COPY ({rows.replace('ROWS', '600')}) TO '{folder}/duckdb-default.parquet'")
options = "PARQUET_VERSION v2, COMPRESSION zstd, ROW_GROUP_SIZE 2048, FIELD_IDS 'auto', KV_METADATA {source: 'tests'}"
duckdb.sql(f"COPY ({rows.replace('ROWS', '2100')}) TO '{folder}/duckdb-v2.parquet' ({options})")
print(json.dumps(None))
