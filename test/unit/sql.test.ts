import { mkdirSync, readdirSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { fileOf, logsOf, newPath, sc } from "../support/files.ts";

const PEOPLE = [
  { name: "a'; DROP TABLE people; --", age: 30, tags: ["x"] },
  { name: "b", age: 41, tags: [], home: { city: "Oslo" } },
  { name: "c", age: null, tags: null },
];

function withPeople() {
  const context = sc();
  context.parallelize(PEOPLE, 3).registerTempTable("people");
  return context;
}

test("a query is lazy, and mixes with other operators in both directions", async () => {
  const context = withPeople();
  let seen = 0;
  context
    .range(0, 1)
    .map(() => ({ n: seen++ }))
    .registerTempTable("unused");
  const older = context.sql("SELECT name, age + 1 AS age, home.city FROM People WHERE age > 35 OR name = 'unused'");
  context.sql("SELECT * FROM nowhere");
  older.map((row) => ({ ...row, age: row.age * 2 })).registerTempTable('the "next" one');
  context.emptyRDD().registerTempTable("people");
  expect(await context.sql('SELECT * FROM "the ""next"" one"').collect()).toEqual([
    { name: "b", age: 84, city: "Oslo" },
  ]);
  expect(
    await older
      .keyBy(({ name }) => name)
      .join(context.parallelize([["b", 1]]))
      .count(),
  ).toBe(1);
  expect(await context.sql("SELECT count(*) AS n FROM people").collect()).toEqual([{ n: 0 }]);
  expect(seen).toBe(0);
});

test("parameters are bound, and keep their types", async () => {
  const context = withPeople();
  const ages = async (where, params) =>
    (await context.sql(`SELECT age FROM people WHERE ${where}`, params).collect()).map(({ age }) => age);
  expect(await ages("name = ?", [PEOPLE[0].name])).toEqual([30]);
  expect(await ages("name = $1", ["' OR true --"])).toEqual([]);
  expect(
    await ages("name IN $names AND age > round($least, $digits)", { names: ["b", "c"], least: 1.5, digits: 0 }),
  ).toEqual([41]);
  const values = {
    a: 2n ** 63n - 1n,
    b: 2 ** 40,
    c: new Date(-5),
    d: null,
    e: new Uint8Array([0, 255]),
    f: [1, null],
    g: true,
    h: 0.1,
  };
  const all = Object.keys(values).map((name) => `$${name} AS ${name}`);
  expect(await context.sql(`SELECT ${all}`, values).first()).toEqual(values);
  await expect(ages("name = $name", { nam: 1 })).rejects.toThrow("has the parameters $name, but was given $nam");
  for (const bad of [undefined, {}, [1, "a"], new Date(NaN)])
    expect(() => context.sql("SELECT ?", [bad])).toThrow("each parameter");
});

test("results are exact, and are saved with the types that the query gave them", async () => {
  const result = sc().sql(`SELECT 9007199254740993 AS big, sum(2) AS total, 1.25 AS small, 1.5::DECIMAL(30,2) AS wide,
    DATE '2025-04-03' AS day, TIMESTAMP '2025-04-03 01:02:03.000004' AS fine, MAP {1: {'a': [2]}} AS map,
    INTERVAL 2 DAY AS span, '{"a":[1]}'::JSON AS json, 1 AS twice, 2 AS twice, NULL AS "__proto__"`);
  const expected = {
    big: 9007199254740993n,
    total: 2,
    small: 1.25,
    wide: "1.50",
    day: new Date("2025-04-03"),
    fine: "2025-04-03T01:02:03.000004Z",
    map: new Map([[1, { a: [2] }]]),
    span: "2 days",
    json: { a: [1] },
    twice: 1,
    twice_1: 2,
    ["__proto__"]: null,
  };
  expect(await result.collect()).toEqual([expected]);
  expect(await result.inferSchema()).toMatchObject({ wide: "decimal(30,2)", day: "date", fine: "timestamp" });
  const path = newPath();
  await result.saveAsParquetFile(path);
  expect(await sc().parquetFile(path).collect()).toEqual([expected]);
});

test("a dataset's values come through a query as they went in", async () => {
  const context = sc();
  const row = {
    id: -(2n ** 63n),
    wide: 10n ** 30n,
    at: new Date(-1),
    bytes: new Uint8Array([0]),
    deep: [{ by: new Map([[1, "\0é"]]) }],
  };
  context.parallelize([row]).registerTempTable("t");
  expect(await context.sql('FROM t WHERE "at" = ?', [row.at]).collect()).toEqual([row]);
});

test("a large result has partitions, and the same order and sums in every run", async () => {
  const run = async () => {
    const context = sc({ conf: { "input.splitBytes": "200k" } });
    const query = "SELECT i % 40000 AS k, sum(1 / (i + 1)) AS s FROM range(300000) AS t(i) GROUP BY k";
    const rows = context.sql(query);
    return [await rows.getNumPartitions(), await rows.count(), JSON.stringify(await rows.collect())];
  };
  const first = await run();
  expect(first[0]).toBeGreaterThan(1);
  expect(first[1]).toBe(40_000);
  expect((await run())[2] === first[2]).toBe(true);
});

test("an error late in a result fails the query, and does not just end its rows", async () => {
  const query = "SELECT CASE WHEN i < 400000 THEN i ELSE error('too late') END AS i FROM range(500000) AS t(i)";
  await expect(sc().sql(query).count()).rejects.toThrow("too late");
});

test("folders are columns of a Parquet table, and queries that take whole rows get them", async () => {
  const [context, path] = [sc(), newPath()];
  const rows = [
    { a: 1, b: "x", year: 2024, "it's": "o'clock" },
    { a: 2, b: "y", year: null, "it's": "007" },
  ];
  await context.parallelize(rows).saveAsParquetFile(path, { partitionBy: ["year", "it's"] });
  context.parquetFile(path).registerTempTable("t");
  const all = (query) => context.sql(query).collect();
  expect(await all("FROM t ORDER BY a")).toEqual(rows);
  expect(await all("SELECT r AS whole FROM t AS r WHERE year = 2024")).toEqual([{ whole: rows[0] }]);
  expect(await all("SELECT max(#2) AS m FROM t")).toEqual([{ m: "y" }]);
  expect(await all("SELECT max(q) AS m FROM t AS r(p, q)")).toEqual([{ m: "y" }]);
  expect(await all("SELECT count(*) AS n FROM t NATURAL JOIN t AS u")).toEqual([{ n: 1 }]);
});

test("files of one table may be empty, lack columns, or have no values in them", async () => {
  const [context, path] = [sc(), newPath()];
  const doc = { list: Array(30).fill("é"), id: 2n ** 60n };
  for (const rows of [[], [{ n: 1, s: null, doc: null }], [{ n: 2.5, s: "x", doc, empty: {} }]]) {
    await context
      .parallelize(rows, 1)
      .saveAsParquetFile(path, { mode: "append", types: rows.length > 0 ? { doc: "json" } : {} });
  }
  const expected = [
    { n: 1, s: null, doc: null, empty: null },
    { n: 2.5, s: "x", doc, empty: new Map() },
  ];
  const rows = context.parquetFile(path);
  rows.registerTempTable("t");
  expect(await rows.sortBy(({ n }) => n).collect()).toEqual(expected);
  expect(await context.sql("FROM t ORDER BY n").collect()).toEqual(expected);
  context.parallelize([{ s: null }]).registerTempTable("nulls");
  expect(await context.sql("SELECT count(*) AS n FROM nulls WHERE s = 'x' OR upper(s) = ?", ["X"]).first()).toEqual({
    n: 0,
  });
});

test("SQL reaches no file, no server and no extension, and changes no setting", async () => {
  let requests = 0;
  const server = createServer((_, response) => response.end(`${requests++}`));
  await new Promise((resolve) => server.listen(0, "127.0.0.1", resolve));
  onTestFinished(() => void server.close());
  const folders = () => readdirSync(tmpdir()).filter((name) => name.startsWith(`lambent-sql-${process.pid}-`));
  // As a killed worker would leave it.
  mkdirSync(join(tmpdir(), `lambent-sql-${process.pid}-killed`));
  const all = (query, params?) => sc().sql(query, params).collect();
  for (const source of [fileOf("a.csv", "a\n1"), `http://127.0.0.1:${server.address().port}/a.csv`]) {
    await expect(all("FROM read_csv(?)", [source])).rejects.toThrow("SQL cannot reach files or the network");
  }
  for (const command of ["LOAD httpfs", "SET threads = 2", `COPY (SELECT 1) TO '${newPath()}'`, "SELECT 1; SELECT 2"]) {
    await expect(all(command)).rejects.toThrow("sql runs one SELECT");
  }
  const settings = ["autoinstall_known_extensions", "autoload_known_extensions", "enable_external_access"];
  expect(await all("SELECT DISTINCT value FROM duckdb_settings() WHERE name IN ?", [settings])).toEqual([
    { value: "false" },
  ]);
  expect([requests, folders()]).toEqual([0, []]);
});

test("mistakes say what is wrong, and where", async () => {
  const context = withPeople();
  const failure = (query) =>
    context
      .sql(query)
      .count()
      .catch((error) => error.message);
  expect(await failure("SELECT nme FROM people")).toMatch(
    /"nme" not found.*has name, age, tags, home\.\n.*sql\.test\.ts/s,
  );
  expect(await failure("SELECT 1 FROM peple")).toContain("Call registerTempTable before sql");
  expect(await failure("SELEC 1")).toMatch(/^Parser Error: syntax error at or near/);
  context.parallelize([{ a: 1, A: 2 }]).registerTempTable("cases");
  expect(await failure("FROM cases")).toContain("SQL does not tell cases apart");
  context.emptyRDD().registerTempTable("none", { schema: { a: "long" } });
  expect(await failure("SELECT a FROM none")).toBe(0);
});

test("show and printSchema", async () => {
  const rows = sc().parallelize([...PEOPLE.slice(1), { name: "数据\n\x1b[2J, and more", age: 2n ** 62n }, {}]);
  expect(await logsOf(() => rows.show(3, { truncate: 16 }))).toEqual([
    `+--------------------+---------------------+------+-----------------+
| name               |                 age | tags | home            |
+--------------------+---------------------+------+-----------------+
| b                  |                  41 | []   | {"city":"Oslo"} |
| c                  |                NULL | NULL | NULL            |
| 数据\\n\\u001b[2J, … | 4611686018427387904 | NULL | NULL            |
+--------------------+---------------------+------+-----------------+
only the first 3 rows are shown`,
  ]);
  expect(await logsOf(() => sc().parallelize(PEOPLE).printSchema())).toEqual([
    `root
 |-- name: string
 |-- age: long
 |-- tags: list
 |    |-- element: string
 |-- home: struct
 |    |-- city: string`,
  ]);
});
