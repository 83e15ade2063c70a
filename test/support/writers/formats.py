"""Writes Delta tables, Avro, workbooks or archives into a folder with other people's libraries, and prints what is in them."""

import datetime as dt, glob, io, json, os, sys, uuid
from decimal import Decimal as D

command, folder = sys.argv[1:]
UTC = dt.timezone.utc


def delta():
    import pyarrow as pa
    from arrow import plain
    from deltalake import DeltaTable, write_deltalake

    def rows(ids, **more):
        places = ["a b/c=%41", None, "007"]
        return pa.table(
            {
                "place": pa.array([places[i % 3] for i in ids], pa.string()),
                "id": pa.array(ids, pa.int32()),
                "day": [dt.date(2024, 1, 1 + i % 2) for i in ids],
                "at": pa.array([dt.datetime(2024, 1, 1, 0, 0, 0, i % 2 * 5, UTC) for i in ids], pa.timestamp("us", "UTC")),
                "price": pa.array([D(i % 2) / 4 for i in ids], pa.decimal128(6, 2)),
                **{name: [value] * len(ids) for name, value in more.items()},
            }
        )

    for name, parts in {"plain": None, "parted": ["place", "day"], "odd": ["at", "price"], "trimmed": ["place"]}.items():
        path = f"{folder}/{name}"
        write_deltalake(path, rows(range(12)), partition_by=parts)
        DeltaTable(path).delete("id in (1, 2)")
        write_deltalake(path, rows(range(12, 15), tags=["x"]), mode="append", schema_mode="merge")
        DeltaTable(path).create_checkpoint()
        DeltaTable(path).update({"id": "id + 100"}, predicate="id = 3")
        if name == "trimmed":
            for version in range(3):
                os.remove(f"{path}/_delta_log/{version:020}.json")
    DeltaTable(f"{folder}/plain").optimize.compact()
    write_deltalake(f"{folder}/replaced", rows(range(3)))
    write_deltalake(f"{folder}/replaced", pa.table({"id": [9], "naive": [dt.datetime(2024, 1, 1)]}), mode="overwrite", schema_mode="overwrite")
    write_deltalake(f"{folder}/emptied", rows(range(3)), partition_by=["day"])
    DeltaTable(f"{folder}/emptied").delete()
    tables = {name: DeltaTable(f"{folder}/{name}").to_pyarrow_table().sort_by("id") for name in os.listdir(folder)}
    return {name: [dict(zip(t.column_names, map(plain, row))) for row in zip(*t.columns)] for name, t in tables.items()}


def avro():
    import fastavro

    logical = lambda kind, meaning, **more: {"type": kind, "logicalType": meaning, **more}
    tree = {"type": "record", "name": "Tree", "fields": [{"name": "kids", "type": {"type": "array", "items": "Tree"}}]}
    fields = {
        "id": ("int", None),
        "big": ("long", -(2**63)),
        "text": (["null", "string"], "é😀"),
        "either": (["int", "string"], "x"),
        "raw": ("bytes", b"\x00\xff"),
        "mood": ({"type": "enum", "name": "Mood", "symbols": ["sad", "glad"]}, "glad"),
        "again": (["null", "Mood"], None),
        "counts": ({"type": "map", "values": {"type": "array", "items": "double"}}, {"__proto__": [1.5]}),
        "tree": (tree, {"kids": [{"kids": []}]}),
        "day": (logical("int", "date"), dt.date(2025, 4, 3)),
        "at": (logical("long", "timestamp-micros"), dt.datetime(2025, 4, 3, 0, 0, 0, 7, UTC)),
        "local": (logical("long", "local-timestamp-millis"), dt.datetime(2025, 4, 3, 12)),
        "clock": (logical("int", "time-millis"), dt.time(12, 30)),
        "price": (logical("bytes", "decimal", precision=9, scale=2), D("-19.99")),
        "exact": (logical("fixed", "decimal", name="Exact", size=16, precision=30, scale=3), D("123456789012345678901.5")),
        "key": (logical("string", "uuid"), uuid.UUID(int=7)),
        "count": ("long", 5),
    }
    schema = {"type": "record", "name": "Row", "namespace": "tests", "fields": [{"name": n, "type": t} for n, (t, _) in fields.items()]}
    records = [{**{name: value for name, (_, value) in fields.items()}, "id": i} for i in range(200)]
    for codec in ["null", "deflate", "snappy", "zstandard", "bzip2", "xz"]:
        with open(f"{folder}/{codec}.avro", "wb") as file:
            fastavro.writer(file, schema, records, codec=codec, sync_interval=900)
    for name, kind, value in [("old", "int", 1), ("new", "double", 1.5)]:
        with open(f"{folder}/{name}.avro", "wb") as file:
            fastavro.writer(file, {"type": "record", "name": "R", "fields": [{"name": "n", "type": kind}, {"name": name, "type": "boolean"}]}, [{"n": value, name: True}])


def xlsx():
    import openpyxl, xlsxwriter

    header = ["name", "count", "day", "at", "clock", "flag"]
    rows = [["Zoë 😀 <&>", 1.5, dt.date(2025, 4, 3), dt.datetime(2025, 4, 3, 12, 30, 0, 1000), dt.time(8, 20), True], ["007", None, dt.date(1950, 1, 1), None, None, False]]
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active.sheet_state = "hidden"
    sheet = book.create_sheet("Sales")
    for row in [["Sales by day"], [], header, *rows]:
        sheet.append([None, *row])
    other = book.create_sheet("Other")
    for row in [["n", "result"], [1, "#DIV/0!"], ["n/a", "=1+1", "late"]]:
        other.append(row)
    book.active = 1
    book.save(f"{folder}/openpyxl.xlsx")
    for name, options in {"shared": {}, "inline": {"constant_memory": True}, "mac": {"date_1904": True}}.items():
        with xlsxwriter.Workbook(f"{folder}/{name}.xlsx", options) as book:
            sheet = book.add_worksheet()
            codes = ["@", '#,##0.0 "days"', "d mmm yy", "yyyy-mm-dd hh:mm", "h:mm AM/PM", "General"]
            formats = [book.add_format({"num_format": code}) for code in codes]
            for r, row in enumerate([header, *rows]):
                for c, value in enumerate(row):
                    sheet.write(r, c, value, formats[c])


def archives():
    import bz2, cramjam, random, tarfile, zipfile

    files = {"README.md": b"# About, this\n", "year=2024/a.csv": b"id,name\n1,a\n", "year=2025/é.csv.bz2": bz2.compress(b"id,name\n2,b\n"), "__MACOSX/._a.csv": b"\0\5\26\7"}
    for name, method in {"stored": zipfile.ZIP_STORED, "deflated": zipfile.ZIP_DEFLATED, "bzip2": zipfile.ZIP_BZIP2, "lzma": zipfile.ZIP_LZMA}.items():
        with zipfile.ZipFile(f"{folder}/{name}.zip", "w", method) as archive:
            for path, content in files.items():
                with archive.open(path, "w", force_zip64=name == "deflated") as member:
                    member.write(content)
    for name, mode, form in [("a.tar", "w", tarfile.USTAR_FORMAT), ("a.tgz", "w:gz", tarfile.PAX_FORMAT), ("a.tar.bz2", "w:bz2", tarfile.GNU_FORMAT)]:
        with tarfile.open(f"{folder}/{name}", mode, format=form) as archive:
            link = tarfile.TarInfo("link.csv")
            link.type, link.linkname = tarfile.SYMTYPE, "year=2024/a.csv"
            archive.addfile(link)
            for path, content in files.items():
                info = tarfile.TarInfo(f"./{path}")
                info.size = len(content)
                archive.addfile(info, io.BytesIO(content))
    with zipfile.ZipFile(f"{folder}/parts.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(glob.glob(f"{folder}/parts/*")):
            archive.write(path, os.path.relpath(path, folder))
    with zipfile.ZipFile(f"{folder}/bomb.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("zeros.csv", b"0")
        archive.filelist[0].file_size = 2**31
    random.seed(1)
    text = "".join(f"{i} {random.random()}\n" for i in range(12_000)).encode()
    packed = {"one.bz2": bz2.compress(text, 1), "two.bz2": bz2.compress(text[:999]) + bz2.compress(text[999:]), "framed.snappy": bytes(cramjam.snappy.compress(text))}
    for name, content in {"plain.txt": text, **packed}.items():
        open(f"{folder}/{name}", "wb").write(content)


writers = {"delta": delta, "avro": avro, "xlsx": xlsx, "archives": archives}
print(json.dumps([writers[name]() for name in command.split(",")][0]))
