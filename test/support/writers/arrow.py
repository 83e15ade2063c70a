"""pyarrow's side of the Parquet tests. `read PATH...` prints the tables, and `write FOLDER` writes sample files."""

import datetime, decimal, glob, json, math, os, sys
import pyarrow as pa
import pyarrow.parquet as pq

NANOS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


def plain(scalar):
    """A value in a form that loses nothing in JSON. `neutral` in neutral.ts gives the same for Lambent's."""
    kind = scalar.type
    if not scalar.is_valid:
        return None
    if isinstance(kind, pa.UuidType):
        return str(scalar.as_py())
    if isinstance(kind, pa.JsonType):
        return json.loads(scalar.value.as_py())
    if isinstance(kind, pa.BaseExtensionType) or pa.types.is_dictionary(kind):
        return plain(scalar.value)
    if pa.types.is_map(kind):
        return {"map": [[plain(entry[0]), plain(entry[1])] for entry in scalar.values]}
    if isinstance(scalar, pa.ListScalar):
        return [plain(item) for item in scalar.values]
    if pa.types.is_struct(kind):
        return {field.name: plain(scalar[i]) for i, field in enumerate(kind)}
    if pa.types.is_timestamp(kind):
        return f"time {scalar.value * NANOS[kind.unit]}"
    if pa.types.is_date32(kind):
        return f"time {scalar.value * 86400 * 10**9}"
    if pa.types.is_time(kind):
        seconds, nanos = divmod(scalar.value * NANOS[kind.unit], 10**9)
        digits = f"{nanos:09}".removesuffix("000").removesuffix("000")
        return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}.{digits}"
    value = scalar.value if pa.types.is_duration(kind) else scalar.as_py()
    if isinstance(value, float) and value == 0 and math.copysign(1, value) < 0:
        return "number -0"
    if isinstance(value, bytes):
        return f"bytes {value.hex()}"
    if isinstance(value, decimal.Decimal):
        if kind.scale > 0:
            return float(value) if kind.precision <= 15 else format(value, "f")
        value = int(value)
    if isinstance(value, float) and not math.isfinite(value):
        return f"number {json.dumps(value)}"
    return f"integer {value}" if isinstance(value, int) and abs(value) >= 2**53 else value


def stored(path):
    """Parquet's own types, which other readers go by."""
    first = sorted(glob.glob(f"{path}/**/*.parquet", recursive=True))[0] if os.path.isdir(path) else path
    columns = [(column.physical_type, json.loads(column.logical_type.to_json())) for column in pq.ParquetFile(first).schema]
    marks = lambda logical: {key: value for key, value in logical.items() if "converted" not in key}
    plain_integer = lambda kind, logical: logical.get("isSigned") and kind == f"INT{logical['bitWidth']}"
    return [[kind, {"Type": "None"} if plain_integer(kind, logical) else marks(logical)] for kind, logical in columns]


def read(path):
    table = pq.read_table(path)
    columns = [[plain(value) for value in column] for column in table.columns]
    return {
        "types": {field.name: str(field.type).replace("<array:", "<element:") for field in table.schema},
        "required": [field.name for field in table.schema if not field.nullable],
        "stored": stored(path),
        "json": [column.cast(pa.string()).to_pylist() for column in table.columns if isinstance(column.type, pa.JsonType)],
        "rows": [dict(zip(table.column_names, row)) for row in zip(*columns)],
    }


def write(folder):
    point = pa.struct([("x", pa.float64()), ("tags", pa.list_(pa.string()))])
    columns = {
        "long": (pa.int64(), [2**63 - 1, -(2**63), 2**53 + 1, 2**53 - 1, -5, 2**40, -(2**40)]),
        "unsigned": (pa.uint64(), [2**64 - 1, 0]),
        "small": (pa.uint32(), [2**32 - 1, 7]),
        "real": (pa.float64(), [0.1, float("nan"), float("-inf"), 1e300]),
        "flag": (pa.bool_(), [True, False]),
        "text": (pa.string(), ["", "é😀", "\ufeffmarked", "x" * 300, "\ufffd"]),
        "bytes": (pa.binary(), [b"\x00\xff", b""]),
        "price": (pa.decimal128(9, 2), [decimal.Decimal("-0.07"), decimal.Decimal("1234567.89")]),
        "exact": (pa.decimal128(38, 9), [decimal.Decimal("-12345678901234567890.123456789"), decimal.Decimal("0.5")]),
        "day": (pa.date32(), [datetime.date(1969, 12, 31), datetime.date(2025, 4, 3)]),
        "micros": (pa.timestamp("us", "UTC"), [1704141296123456, -1, 1704070800000000]),
        "nanos": (pa.timestamp("ns"), [1704141296123456789, 0]),
        "lists": (pa.list_(pa.list_(pa.int32())), [[], [None, [], [1, None]], [[2]] * 40]),
        "points": (pa.list_(point), [[{"x": 1.5, "tags": ["a", None]}, None, {"x": None, "tags": None}], []]),
        "byId": (pa.map_(pa.int64(), point), [[(2**60, {"x": 2.0, "tags": []}), (1, None)], []]),
        "__proto__": (pa.struct([("a.b", pa.int32())]), [{"a.b": 1}, {"a.b": None}]),
    }
    cycled = lambda values: [(values + [None])[i % (len(values) + 1)] for i in range(120)]
    table = pa.table({name: pa.array(cycled(values), kind) for name, (kind, values) in columns.items()})
    for i, codec in enumerate(["none", "snappy", "gzip", "zstd", "brotli", "lz4"]):
        options = dict(use_dictionary=i % 3 > 0, data_page_version=["1.0", "2.0"][i % 2], write_page_checksum=True)
        small = dict(row_group_size=50, data_page_size=64, write_batch_size=7)
        pq.write_table(table, f"{folder}/{codec}.parquet", compression=codec, **options, **small)
    return read(f"{folder}/none.parquet")


if __name__ == "__main__":
    command, *paths = sys.argv[1:]
    print(json.dumps(write(*paths) if command == "write" else [read(path) for path in paths]))
