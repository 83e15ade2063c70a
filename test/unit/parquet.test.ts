import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { ByteWriter, ParquetWriter } from "hyparquet-writer";
import { z } from "lambent";
import { expect, test, vi } from "vitest";
import { seededRandom } from "../../core/base/stats/random.ts";
import { nanosOf } from "../../core/files/formats/schema/exact.ts";
import { DiskStore } from "../../local/disk-store.ts";
import { seeded } from "../support/arbitraries.ts";
import { fileOf, muteLogs, newPath, sc } from "../support/files.ts";
import { neutral } from "../support/neutral.ts";
import { outsideData, withWriters } from "../support/outside.ts";
import { temporaryFolder } from "../support/temporary.ts";

muteLogs();

const pyarrow = (context, ...args) => withWriters(context, "test/support/writers/arrow.py", ...args);

const read = (path, options?) => sc().parquetFile(path, options).collect();
async function saved(rows, options?, partitions = 1) {
  const path = newPath();
  await sc().parallelize(rows, partitions).saveAsParquetFile(path, options);
  return path;
}

test("the files of parquet-testing read as pyarrow reads them", async (context) => {
  const folder = outsideData(context, "parquet-testing");
  const names = readdirSync(folder).filter((name) => name.endsWith(".parquet") && !name.startsWith("int96"));
  const tables = pyarrow(context, "read", ...names.map((name) => join(folder, name)));
  expect(names.length).toBe(19);
  for (const [i, name] of names.entries()) {
    expect(JSON.stringify(neutral(await read(join(folder, name), 3))), name).toBe(JSON.stringify(tables[i].rows));
  }
});

test("Spark's INT96 times keep their microseconds, even past the range of a Date", async (context) => {
  const file = join(outsideData(context, "parquet-testing"), "int96_from_spark.parquet");
  const times = async (timestamps?) => (await read(file, { timestamps })).map(({ a }) => a);
  const micros = [
    1704141296123456n,
    1704070800000000n,
    253402225200000000n,
    1735599600000000n,
    null,
    9089380393200000000n,
  ];
  expect((await times()).map((time) => time && nanosOf(time) / 1000n)).toEqual(micros);
  expect((await times()).slice(0, 2)).toEqual(["2024-01-01T20:34:56.123456Z", new Date("2024-01-01T01:00:00Z")]);
  expect((await times("date"))[0]).toEqual(new Date("2024-01-01T20:34:56.123Z"));
  expect((await times("string"))[1]).toBe("2024-01-01T01:00:00.000Z");
});

test("we read what pyarrow writes, and it reads the same from our copy, in every codec", async (context) => {
  const folder = temporaryFolder();
  const original = pyarrow(context, "write", folder);
  for (const name of readdirSync(folder))
    expect(neutral(await read(join(folder, name), 4)), name).toEqual(original.rows);
  const copies = [];
  for (const compression of ["none", "snappy", "gzip", "zstd"]) {
    copies.push(newPath());
    await sc().parquetFile(join(folder, "snappy.parquet"), 2).saveAsParquetFile(copies.at(-1), { compression });
  }
  for (const copy of pyarrow(context, "read", ...copies)) {
    expect(copy.rows).toEqual(original.rows);
    expect(copy.types).toMatchObject({
      price: "decimal128(9, 2)",
      day: "date32[day]",
      micros: "timestamp[us, tz=UTC]",
    });
  }
});

test("inference looks at all rows, and every part has the same schema", async (context) => {
  const rows = Array.from({ length: 3000 }, (_, id) => ({ id, size: 1, at: { x: null } }));
  const last = { id: 2n ** 63n - 1n, size: 1.5, at: { x: [new Date(5)] }, late: new Map([["k", true]]), none: null };
  const path = await saved([...rows, last], {}, 3);
  expect((await read(path)).at(-1)).toEqual(last);
  const parts = pyarrow(context, "read", ...[0, 1, 2].map((part) => `${path}/part-0000${part}.parquet`));
  expect(parts[0].types).toEqual({
    id: "int64",
    size: "double",
    at: "struct<x: list<element: timestamp[us, tz=UTC]>>",
    late: "map<string, bool ('late')>",
    none: "null",
  });
  expect(parts.map(({ types }) => types)).toEqual(Array(3).fill(parts[0].types));
  expect(parts[2].rows.at(-1)).toEqual(neutral(last));
});

test("a given schema is kept to, and nothing is rounded or dropped to fit it", async () => {
  const schema = {
    price: "decimal(10,2)",
    big: "decimal(30,3)",
    day: "date",
    any: "json",
    by: new Map([["string", "int"]]),
  };
  const row = { price: 19.99, big: "123456789012345678901234567.891", day: new Date(0), any: [1, "a", 2n ** 60n] };
  expect(await read(await saved([{ ...row, by: { a: 1 } }], { schema }))).toEqual([
    { ...row, by: new Map([["a", 1]]) },
  ]);
  for (const [bad, message] of [
    [{ price: 0.001 }, '"price" is of the type decimal(10,2), which cannot hold 0.001'],
    [{ price: 1e8 }, "cannot hold 100000000"],
    [{ day: new Date(1) }, "date, which cannot hold"],
    [{ by: { a: 2 ** 31 } }, "int, which cannot hold 2147483648"],
    [{ other: 1 }, '"other" is not in the schema'],
  ]) {
    await expect(saved([bad], { schema })).rejects.toThrow(message);
  }
  await expect(saved([{ n: 0.5 }, { n: 2n ** 53n + 1n }])).rejects.toThrow(
    "double, which cannot hold 9007199254740993n",
  );
  await expect(saved([{ a: { b: 1 } }, { a: { b: "1" } }], {}, 2)).rejects.toThrow('"a.b" holds both long and string');
  expect(await read(await saved([{ a: 1 }, { a: "1" }], { types: { a: "json" } }))).toEqual([{ a: 1 }, { a: "1" }]);
  await expect(saved([["a", 1]])).rejects.toThrow("must be objects");
  await expect(saved([{ a: "\ud800" }])).rejects.toThrow("string, which cannot hold");
  await expect(saved([{ a: 1 }], { schema: { a: "integer" } })).rejects.toThrow("column types among");
  const loop = {};
  loop.self = loop;
  await expect(
    sc()
      .range(0, 1)
      .map(() => loop)
      .saveAsParquetFile(newPath()),
  ).rejects.toThrow("more than 64 levels");
  expect(await read(await saved([]))).toEqual([]);
});

test("any rows of any type come back the same, however the file is split", async () => {
  const orNull = (values) => fc.option(values, { freq: 4 });
  const { kind } = fc.letrec((tie) => ({
    kind: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom(fc.integer(), fc.boolean(), fc.string({ unit: "grapheme" }), fc.date({ noInvalidDate: true })),
      tie("kind").map((item) => fc.array(orNull(item), { maxLength: 3 })),
      fc
        .tuple(tie("kind"), tie("kind"))
        .map(([a, b]) => fc.record({ a: orNull(a), constructor: orNull(b) }, { noNullPrototype: true })),
      tie("kind").map((item) =>
        fc.array(fc.tuple(fc.nat(), orNull(item)), { maxLength: 3 }).map((all) => new Map(all)),
      ),
    ),
  }));
  const tables = kind.chain((values) => fc.array(fc.record({ v: orNull(values) }), { minLength: 1, maxLength: 30 }));
  const property = fc.asyncProperty(tables, fc.integer({ min: 1, max: 6 }), async (rows, partitions) => {
    const path = newPath();
    await sc({ conf: { "task.bufferBytes": 800 } })
      .parallelize(rows, 1)
      .saveAsParquetFile(path);
    expect(JSON.stringify(neutral(await read(path, partitions)))).toBe(JSON.stringify(neutral(rows)));
  });
  await fc.assert(property, seeded(80));
});

test("only the row groups and columns that are wanted are fetched", async () => {
  const path = newPath();
  const random = seededRandom(1);
  const rows = Array.from({ length: 12_000 }, (_, id) => ({ id, blob: Array.from({ length: 12 }, random).join("") }));
  await sc({ conf: { "task.bufferBytes": "4m" } })
    .parallelize(rows, 1)
    .saveAsParquetFile(path, { compression: "none" });
  const { size } = statSync(`${path}/part-00000.parquet`);
  const shareRead = async (action, expected) => {
    const reads = vi.spyOn(DiskStore.prototype, "read");
    expect(await action()).toEqual(expected);
    const bytes = reads.mock.calls.reduce((sum, [, start, end]) => sum + end - start, 0);
    reads.mockRestore();
    return bytes / size;
  };
  const ids = sc().parquetFile(path, { columns: ["id"], partitions: 2 });
  expect(
    await shareRead(
      () => ids.collect(),
      rows.map(({ id }) => ({ id })),
    ),
  ).toBeLessThan(0.1);
  const named = sc()
    .parquetFile(path)
    .filter((row) => row.id < 3)
    .map(({ id }) => id);
  expect(await shareRead(() => named.collect(), [0, 1, 2])).toBeLessThan(0.1);
  expect(await shareRead(() => sc().parquetFile(path).first(), rows[0])).toBeLessThan(0.4);
  const whole = sc().parquetFile(path, 3);
  expect(
    await shareRead(() => whole.mapPartitions((part) => [[...part].length > 0]).collect(), [true, true, true]),
  ).toBeLessThan(1.1);
  await expect(read(path, { columns: ["idd"] })).rejects.toThrow(
    'has no column "idd". Check the name; it has id, blob',
  );
});

test("files with different columns are read as one table, unless their types clash", async () => {
  const paths = [await saved([{ a: 1 }]), await saved([{ b: "x", a: 1.5 }]), await saved([{ a: "1" }])];
  expect(await read(paths.slice(0, 2))).toEqual([
    { a: 1, b: null },
    { a: 1.5, b: "x" },
  ]);
  await expect(read(paths)).rejects.toThrow(
    `"a" holds both double and string values. The second kind is first in ${paths[2]}`,
  );
});

test("a zod schema checks the rows, and names a bad one by its number", async () => {
  const path = await saved([
    { id: 1, note: null },
    { id: -1, note: "x" },
  ]);
  const schema = z.object({ id: z.bigint().positive(), note: z.string().optional() });
  await expect(read(path, { schema })).rejects.toThrow("part-00000.parquet, row 2: id: Too small");
  expect(await read(path, { schema, rejects: newPath() })).toEqual([{ id: 1n }]);
});

test("decimals of more digits than DuckDB has keep them all in SQL, and are not compared as text", async () => {
  const rows = [{ d: `${"9".repeat(38)}.${"1".repeat(38)}` }, { d: `10.${"0".repeat(38)}` }];
  const context = sc();
  context.parquetFile(await saved(rows, { types: { d: "decimal(76,38)" } })).registerTempTable("t");
  const query = (text, params?) => context.sql(text, params).collect();
  expect(await query("FROM t")).toEqual(rows);
  expect(await context.sql("SELECT d FROM t").inferSchema()).toEqual({ d: "decimal(76,38)" });
  expect(await query("FROM t WHERE d = ? OR d IS NULL", [rows[1].d])).toEqual([rows[1]]);
  expect(await query("FROM t WHERE d::DOUBLE > 11")).toEqual([rows[0]]);
  for (const text of ["FROM t WHERE d > '9'", "FROM t WHERE d = 10", "SELECT max(d) FROM t", "FROM t ORDER BY d"]) {
    await expect(query(text)).rejects.toThrow("more than 38 digits");
  }
});

test("columns that differ only in case are both in a query's rows, and it cannot name one", async () => {
  const context = sc();
  context.parquetFile(await saved([{ a: 1, A: "x", b: 2 }])).registerTempTable("t");
  expect(await context.sql("FROM t WHERE b = 2").collect()).toEqual([{ a: 1, A: "x", b: 2 }]);
  await expect(context.sql('SELECT "A" FROM t').collect()).rejects.toThrow("does not tell cases apart");
});

test("times that a map leaves as Dates and as text get advice that works, and types can be asked for", async () => {
  const rows = [
    { at: new Date(0), key: "00000000-0000-0000-0000-000000000007", clock: "12:30:00.000" },
    { at: "1970-01-01T00:00:00.000001Z", key: null, clock: null },
  ];
  await expect(saved(rows)).rejects.toThrow('pass { types: { "at": "timestamp" } }');
  expect(await read(await saved(rows, { types: { at: "timestamp" } }))).toEqual(rows);
  expect(await read(await saved(rows, { types: { at: "timestamp_ntz", key: "uuid", clock: "time" } }))).toEqual(rows);
});

test("a filter keeps the types of its input's columns, and may still add one", async () => {
  const [source, copy] = [await saved([{ n: 1, d: new Date(0) }], { types: { n: "int", d: "date" } }), newPath()];
  await sc()
    .parquetFile(source)
    .filter((row) => Object.assign(row, { more: "x" }))
    .saveAsParquetFile(copy);
  expect(await sc().parquetFile(copy).inferSchema()).toEqual({ n: "int", d: "date", more: "string" });
});

test("a file with too many columns is refused from its schema alone", async () => {
  const out = new ByteWriter();
  const columns = Array.from({ length: 20_000 }, (_, i) => ({ name: `c${i}`, type: "INT32" }));
  await new ParquetWriter({ writer: out, schema: [{ name: "schema", num_children: 20_000 }, ...columns] }).finish();
  await expect(read(fileOf("a.parquet", out.getBytes()))).rejects.toThrow("has 20000 columns, and the limit is 16384");
});

test("a damaged file is refused by name, and never hangs or crashes a task", async () => {
  await expect(read(fileOf("a.parquet", "id,name\n1,a long enough line"))).rejects.toThrow(
    "a.parquet is not a Parquet file",
  );
  const rows = Array.from({ length: 40 }, (_, id) => ({ id, tags: [`t${id % 3}`, null], at: { x: id / 2 } }));
  const file = `${await saved(rows, { compression: "none" })}/part-00000.parquet`;
  const [whole, random] = [readFileSync(file), seededRandom(2)];
  let refused = 0;
  for (let round = 0; round < 200; round++) {
    const bytes = Buffer.from(whole);
    bytes[Math.floor(random() * bytes.length)] = random() * 256;
    writeFileSync(file, bytes);
    await read(file).catch(({ failure }) => {
      refused++;
      expect(failure).toMatchObject({ code: "input", message: expect.stringContaining(file) });
    });
  }
  expect(refused).toBeGreaterThan(20);
});
