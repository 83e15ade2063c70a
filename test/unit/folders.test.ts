import { appendFileSync, cpSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fileOf, muteLogs, newPath, sc, withLog } from "../support/files.ts";
import { neutral } from "../support/neutral.ts";
import { withWriters } from "../support/outside.ts";
import { temporaryFolder } from "../support/temporary.ts";

muteLogs();

const byId = (rows) => rows.toSorted((a, b) => a.id - b.id);
const parquet = (path, options?) => sc().parquetFile(path, options).collect();
const json = (path, options?) => sc().jsonFile(path, options).collect();
function query(path, text, params?, options?) {
  const context = sc();
  context.parquetFile(path, options).registerTempTable("t");
  return context.sql(text, params).collect();
}
async function parquetOf(rows, options?) {
  const path = newPath();
  await sc().parallelize(rows, 1).saveAsParquetFile(path, options);
  return readFileSync(join(path, "part-00000.parquet"));
}

test("a Delta table has the rows that deltalake reads, from commits and from checkpoints", async (context) => {
  const folder = temporaryFolder();
  const tables = withWriters(context, "test/support/writers/formats.py", "delta", folder);
  expect(Object.keys(tables)).toHaveLength(6);
  for (const [name, rows] of Object.entries(tables)) {
    expect(neutral(byId(await parquet(join(folder, name), 3))), name).toEqual(rows);
    expect(neutral(await query(join(folder, name), "FROM t ORDER BY id")), name).toEqual(rows);
  }
  expect(await query(join(folder, "emptied"), "SELECT count(id) AS n FROM t WHERE day > '2020-01-01'")).toEqual([
    { n: 0 },
  ]);
  // A path into the table still goes by its log.
  const parted = join(folder, "parted");
  const ids = tables.parted.filter(({ place }) => place === "007").map(({ id }) => id);
  for (const path of ["place=007", "place=00*", "place=007/*/*.parquet"]) {
    expect(
      byId(await parquet(`${parted}/${path}`)).map(({ id }) => id),
      path,
    ).toEqual(ids);
  }
  expect(await parquet(`${folder}/plain/*.parquet`)).toHaveLength(tables.plain.length);
  expect(await parquet(`${folder}/{plain,trimmed}`)).toHaveLength(2 * tables.plain.length);
  await expect(json(parted)).rejects.toThrow("parted is a Delta table. Read it with sc.parquetFile");
  expect(await sc().jsonFile(`${parted}/_delta_log/*.json`).count()).toBeGreaterThan(10);

  const log = join(folder, "trimmed/_delta_log");
  const checkpoint = readdirSync(log).find((name) => name.endsWith(".checkpoint.parquet"));
  cpSync(join(log, checkpoint), join(log, `${"3".padStart(20, "0")}.checkpoint.0000000001.0000000002.parquet`));
  expect(neutral(byId(await parquet(join(folder, "trimmed"))))).toEqual(tables.trimmed);
  rmSync(join(log, checkpoint));
  await expect(parquet(join(folder, "trimmed"))).rejects.toThrow("lacks version 0");
});

test("a Delta table with a feature that is not read is refused by the feature's name", async () => {
  const part = await parquetOf([{ id: 1 }]);
  const table = ({ features = [], configuration = {}, type = "long", add = {} }) => {
    const schemaString = JSON.stringify({
      type: "struct",
      fields: [
        { name: "id", type },
        { name: "new", type: "date" },
      ],
    });
    const actions = [
      { protocol: { minReaderVersion: 3, readerFeatures: features } },
      { metaData: { schemaString, partitionColumns: [], configuration } },
      { add: { path: "a%20b.parquet", ...add } },
    ];
    const commit = actions.map((action) => JSON.stringify(action)).join("\n");
    return temporaryFolder({ "a b.parquet": part, [`_delta_log/${"0".repeat(20)}.json`]: commit });
  };
  expect(await parquet(table({ features: ["deletionVectors", "columnMapping"] }))).toEqual([{ id: 1, new: null }]);
  for (const [change, message] of [
    [{ add: { deletionVector: { pathOrInlineDv: "x" } } }, "uses deletion vectors"],
    [{ configuration: { "delta.columnMapping.mode": "name" } }, "uses column mapping"],
    [{ features: ["catalogManaged"] }, "uses the feature catalogManaged"],
    [{ type: "variant" }, "uses the type variant"],
    [{ add: { path: "s3://other/a.parquet" } }, "files outside its folder"],
    [{ add: { path: "gone.parquet" } }, "lacks gone.parquet"],
  ]) {
    await expect(parquet(table(change))).rejects.toThrow(message);
  }
  for (const line of ["{", '{"add":{}}', '{"metaData":{"schemaString":"x"}}']) {
    const damaged = table({});
    appendFileSync(`${damaged}/_delta_log/${"0".repeat(20)}.json`, `\n${line}`);
    await expect(parquet(damaged)).rejects.toThrow("The log of the Delta table");
  }
});

test.each([
  ["Iceberg", "metadata/00001-a.metadata.json", ["", "/data", "/data/day=1", "/data/*/*.parquet", "/**/*.parquet"]],
  ["Hudi", ".hoodie/hoodie.properties", ["", "/**/*.parquet"]],
  ["Paimon", "manifest/manifest-list-1-0", [""]],
  ["Hive", "delta_0000001_0000001_0000/bucket_00000", [""]],
])("a table of %s is refused by name, however the path leads into it", async (name, mark, paths) => {
  const folder = temporaryFolder({ [`t/${mark}`]: "{}", "t/data/day=1/a.parquet": await parquetOf([{ id: 1 }]) });
  for (const path of [...paths.map((each) => `${folder}/t${each}`), folder]) {
    await expect(parquet(path), path).rejects.toThrow(new RegExp(`/t is .*${name} table`));
  }
});

test("markers and sidecars are passed over as Spark and Athena pass them over", async () => {
  const row = '{"v":1}';
  const strays = {
    "_source=web_$folder$": "",
    "a.json._COPYING_": "{",
    _committed_1: "{",
    ".a.crc": "x",
    "aws-logs-write-test": "ok",
  };
  const folder = temporaryFolder({ "_source=web/a.json": row, "_source=app/a.json": row, ...strays });
  const rows = ["app", "web"].map((_source) => ({ v: 1, _source }));
  for (const path of [folder, `${folder}/*`, `${folder}/_source=*`]) expect(await json(path)).toEqual(rows);
  const saved = newPath();
  await sc().parallelize(rows, 1).saveAsParquetFile(saved, { partitionBy: "_source" });
  expect(readdirSync(saved)).toEqual(["_SUCCESS", "_source=app", "_source=web"]);

  const parts = temporaryFolder({ "a.parquet": await parquetOf([{ v: 1 }]), "b.parquet": "" });
  expect(await withLog(() => query(parts, "FROM t"))).toEqual([
    [{ v: 1 }],
    expect.stringContaining("skipping b.parquet"),
  ]);
});

test("a read that skipped every file says so, and one of a job's empty output does not", async () => {
  const logOf = async (files) =>
    (await withLog(async () => expect(await parquet(temporaryFolder(files))).toEqual([])))[1];
  expect(await logOf({ "a.parquet": "" })).toMatch(/Warning: .* gives no rows, as all of its files were skipped/);
  expect(await logOf({ "_data/a.parquet": "x" })).toMatch(/Warning: .* only hidden names, such as _data/);
  expect(await logOf({ _SUCCESS: "" })).toBe("");
});

test.each(["Json", "Csv", "Parquet"])(
  "the columns of folders that a save of %s made come back with their types",
  async (format) => {
    const rows = [1, 2].map((id) => ({
      id,
      month: "12",
      day: new Date(`2026-12-0${id}`),
      on: "true",
      at: new Date(id),
    }));
    const [path, options] = [newPath(), { partitionBy: ["month", "day", "on", "at"] }];
    const save = (some, mode) =>
      sc()
        .parallelize(some, 2)
        [`saveAs${format}File`](path, { ...options, mode });
    const read = (where, more?) => sc()[`${format.toLowerCase()}File`](where, more).collect();
    await save(rows.slice(0, 1), "error");
    await save(rows.slice(1), "append");
    expect(await read(path)).toEqual(rows);
    expect(await read(`${path}/month=1*/day=*-02`)).toEqual(rows.slice(1));
    expect((await read(`${path}/month=12`))[0].day).toEqual(rows[0].day);
    expect((await read(path, { types: { month: "long" } }))[0].month).toBe(12);
    await save([{ ...rows[0], month: 12 }], "overwrite");
    expect((await read(path))[0].month).toBe(12);
  },
);

test("folders that the last release saved read as they did", async () => {
  const folder = temporaryFolder({ "%5Fk=12/day=2026-12-01/part-00000.jsonl": '{"v":1}', _SUCCESS: "" });
  expect(await json(folder)).toEqual([{ v: 1, _k: 12, day: "2026-12-01" }]);
  const csv = temporaryFolder({ "part-00000.csv": 'a,b\n1,2\n"",\n' });
  expect(await sc().csvFile(csv).collect()).toEqual([
    { a: 1, b: 2 },
    { a: null, b: null },
  ]);
});

test("SQL has the folders' types, and needs only the folders that its WHERE allows", async () => {
  const [path, context] = [newPath(), sc()];
  await context
    .sql(
      "SELECT '12' AS month, DATE '2026-12-01' + i::INT AS day, (i / 2)::DECIMAL(20, 1) AS half, i AS id FROM range(3) t(i)",
    )
    .saveAsParquetFile(path, { partitionBy: ["month", "day", "half"] });
  const all = await parquet(path);
  expect(all[1]).toEqual({ id: 1, month: "12", day: new Date("2026-12-02"), half: "0.5" });
  expect(await query(path, "FROM t ORDER BY id")).toEqual(all);
  writeFileSync(`${path}/month=12/day=2026-12-01/half=0.0/part-00000.parquet`, "junk");
  const ids = async (where, params?) =>
    (await query(path, `SELECT id FROM t x WHERE ${where} ORDER BY id`, params)).map(({ id }) => id);
  expect(await ids("day >= DATE '2026-12-02' AND month = '12'")).toEqual([1, 2]);
  expect(await ids("id > ? AND x.day IN (?, '2027-01-01')", [0, new Date("2026-12-03")])).toEqual([2]);
  expect(await ids("half > $least", { least: 5 })).toEqual([]);
  for (const where of ["day = '2026-12-02' OR id = 0", "day > (SELECT min(day) FROM t)"]) {
    await expect(ids(where)).rejects.toThrow("part-00000.parquet is not a Parquet file");
  }
  await expect(sc().parquetFile(path).inferSchema()).rejects.toThrow("is not a Parquet file");
});

test("columns that widen from file to file have one type in a dataset and in SQL, or are refused", async () => {
  const folder = temporaryFolder({
    "a.parquet": await parquetOf([{ v: 1.25, s: { a: 1 }, n: null, d: new Date(0) }], {
      types: { v: "decimal(5,2)", d: "date" },
    }),
    "b.parquet": await parquetOf([{ v: "1.2345", s: { b: "x" }, n: "x", d: new Date(5) }], {
      types: { v: "decimal(20,4)" },
    }),
    "c.parquet": await parquetOf([{ v: 7 }]),
  });
  const rows = [
    { v: "1.2500", s: { a: 1, b: null }, n: null, d: new Date(0) },
    { v: "1.2345", s: { a: null, b: "x" }, n: "x", d: new Date(5) },
    { v: "7.0000", s: null, n: null, d: null },
  ];
  expect(await parquet(folder)).toEqual(rows);
  expect(await query(folder, "FROM t")).toEqual(rows);
  expect(await query(folder, "SELECT count(*) AS n FROM t WHERE n IS NULL")).toEqual([{ n: 2 }]);
  const mixed = temporaryFolder({
    "a.parquet": await parquetOf([{ v: 2n ** 53n + 1n, k: 1 }]),
    "b.parquet": await parquetOf([{ v: 0.5 }]),
  });
  await expect(query(mixed, "FROM t")).rejects.toThrow(/cannot hold 9007199254740993n.*a\.parquet/);
  expect(await query(mixed, "SELECT sum(k) AS k FROM t")).toEqual([{ k: 1 }]);
});

test("every reader can give each row its file's path, and gives nothing for no paths", async () => {
  const [text, table] = [fileOf("a.csv", "id\n1"), fileOf("k=1/a.parquet", await parquetOf([{ id: 1 }]))];
  expect(await sc().textFile(text, { withPath: true }).collect()).toEqual([
    [text, "id"],
    [text, "1"],
  ]);
  expect(await sc().binaryRecords(text, 4, { withPath: true }).keys().collect()).toEqual([text]);
  expect(await sc().csvFile(text, { withPath: true }).collect()).toEqual([{ id: 1, path: text }]);
  expect(await parquet(table, { withPath: "from", columns: ["id"] })).toEqual([{ id: 1, from: table }]);
  expect(await query(table, "FROM t WHERE path LIKE '%a.parquet'", [], { withPath: true })).toEqual([
    { id: 1, path: table },
  ]);
  const objects = newPath();
  await sc().parallelize([5], 1).saveAsObjectFile(objects);
  renameSync(join(objects, "part-00000"), join(objects, "a"));
  expect(await sc().objectFile(objects, { withPath: true }).collect()).toEqual([[join(objects, "a"), 5]]);
  for (const taken of [
    json(fileOf("a.json", '{"id":1}'), { withPath: "id" }),
    query(table, "FROM t", [], { withPath: "id" }),
  ].map((p) => p.catch((e) => e.message))) {
    expect(await taken).toContain('has a column "id" of its own');
  }
  for (const reader of [
    "textFile",
    "wholeTextFiles",
    "binaryFiles",
    "objectFile",
    "jsonFile",
    "csvFile",
    "parquetFile",
    "avroFile",
    "xlsxFile",
  ]) {
    expect(await sc()[reader]([]).collect(), reader).toEqual([]);
  }
  expect(await query([], "SELECT count(*) AS n FROM t")).toEqual([{ n: 0 }]);
});
