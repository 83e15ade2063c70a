import { readdirSync } from "node:fs";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { RunningTask } from "../../core/engine/worker/running-task.ts";
import { knownLineTest } from "../../core/files/formats/json/known-lines.ts";
import { parseJson } from "../../core/files/formats/json/parse.ts";
import { widenFields } from "../../core/files/formats/schema/widening.ts";
import { seeded } from "../support/arbitraries.ts";
import { contentsOf, fileOf, muteLogs, newPath, sc, withLog } from "../support/files.ts";
import { neutral } from "../support/neutral.ts";
import { temporaryFolder } from "../support/temporary.ts";

muteLogs();

/** What `work` gives, and whether a task of such a stage has read rows as objects. */
async function watched(work, stage = /^registerTempTable[^(]*$/) {
  const [{ input }, stages] = [RunningTask.prototype, []];
  const spy = vi.spyOn(RunningTask.prototype, "input").mockImplementation(function (hints) {
    stages.push(this.stage.label);
    return input.call(this, hints);
  });
  onTestFinished(() => spy.mockRestore());
  const result = await work().finally(() => spy.mockRestore());
  return { result, madeObjects: stages.some((label) => stage.test(label)) };
}

/** A table gives the rows, types, notes and errors that it gives when its rows are objects. Answers whether they were. */
async function expectAsRows(read): Promise<boolean> {
  const outcomeOf = (change) =>
    withLog(async () => {
      const context = sc();
      const source = read(context);
      change(source).registerTempTable("t");
      const all = context.sql("SELECT * FROM t");
      return all.collect().then(
        async (rows) => [neutral(rows), await all.inferSchema()],
        (error) => error.message.split("\n")[0],
      );
    });
  const { result, madeObjects } = await watched(() => outcomeOf((source) => source));
  expect(result).toEqual(await outcomeOf((source) => source.cache()));
  return madeObjects;
}

describe("a CSV table", () => {
  test.each([
    ['a,b,c,d\n1,2.5,true,x\n-0,0,FALSE,""\n,"",,\n9007199254740993,1e-7,false,"two\r\nlines, ""quoted"""', {}],
    ['\ufeffa;b\r\n1;é\r\n\r\n2;x"y\r\n', {}],
    ['a,b\nNA,NA\n"NA",x\n3,y\n', { nullValue: "NA" }],
    [
      "a,b,c\n2026-01-31,2026-01-31T10:00:00.123456Z,007\n,2026-02-01 00:00:00,8\n",
      { types: { a: "date", b: "timestamp", c: "long" } },
    ],
    ["a,b\n123456789012345678901234567890,NaN\n1,-Infinity\n", {}],
    ["1,x\n2,y\n", { header: false, withPath: true }],
    [`a,b\n${"1,2\n".repeat(9)}oops,3\n`, { partitions: 3 }],
  ])("goes straight into DuckDB: %j", async (text, options) => {
    const path = fileOf("t.csv", text);
    expect(await expectAsRows((context) => context.csvFile(path, options))).toBe(false);
  });

  test.each([
    ['a,b\n1, "x"\n', {}],
    ['a,b\n1,"Tiny" Tim\n', {}],
    ["a,b,c\n1,2\n,,\n3,4,5,\n", {}],
    ["a,b\r1,2\r", {}],
    ["a,b\n1,2\r\n3,4\n5,6,7\n", {}],
    ['a,b\n"1,234.5",x\n', {}],
    ["a;b\n1,5;x\n", {}],
    ["a,b\n1.5,x\n", { types: { a: "long" } }],
    ["a,b\n2026-02-30,x\n", { types: { a: "date" } }],
    ["a,b\n1,x\nq,y\n", { types: { a: "boolean" }, rejects: { folder: "REJECTS", mode: "overwrite" } }],
  ])("is left to the reader: %j", async (text, options) => {
    const [path, rejects] = [fileOf("t.csv", text), options.rejects && { ...options.rejects, folder: newPath() }];
    await expectAsRows((context) => context.csvFile(path, { ...options, rejects }));
  });

  test("may be packed, in folders, and of files with other columns", async () => {
    const path = temporaryFolder({
      "k=1/a.csv": "a,b\n1,x\n",
      "k=2/b.csv.gz": gzipSync("c,a\ntrue,2.5\n"),
      "k=3/c.csv": "a,b\n",
    });
    expect(await expectAsRows((context) => context.csvFile(path))).toBe(false);
  });

  test("reads any text as the reader does", async () => {
    const cell = fc.constantFrom(
      "",
      "1",
      "-2.5",
      "x",
      " ",
      '""',
      '"a,b"',
      '"q""q"',
      '"l\nl"',
      ' "s"',
      'a"b',
      '"a" ',
      " 7 ",
      "true",
      "1e3",
      "\\",
      "#",
      "\t",
    );
    const line = fc.array(cell, { minLength: 2, maxLength: 2 }).map((cells) => cells.join());
    const lines = fc.array(fc.oneof({ arbitrary: line, weight: 12 }, { arbitrary: cell, weight: 1 }), { maxLength: 3 });
    const property = fc.asyncProperty(lines, fc.constantFrom("\n", "\r\n"), async (rows, end) => {
      const path = fileOf("t.csv", ["a,b", ...rows].join(end));
      await expectAsRows((context) => context.csvFile(path, { separator: "," }));
    });
    await fc.assert(property, seeded(Number(process.env.RUNS ?? 60)));
  });
});

describe("a JSON table", () => {
  test("goes straight into DuckDB", async () => {
    const lines = [
      '{"a":1,"s":"\\u00e9\\n\\u0000","n":{"x":[1.5,null],"y":true}}',
      "",
      '{ "n": null, "a": 9007199254740993, "new": [{"k":1.0}] }\r',
      "{}",
    ];
    const path = temporaryFolder({
      "k=1/a.json": lines.join("\n"),
      "k=2/b.json.gz": gzipSync('{"a":1e3,"s":"2026-01-01"}'),
    });
    expect(await expectAsRows((context) => context.jsonFile(path))).toBe(false);
  });

  test.each([
    '{"a":1,"a":2}',
    '{"a":{"b":1,"b":2}}',
    '{"a":1.5}\n{"a":9007199254740993}',
    '{"a":[{"b":1.5},{"b":9007199254740993}]}',
    '{"a":"\\ud800"}',
    '{"a":null}',
    '{"a":{}}',
    '{"a":{"b":1,"B":2}}',
    '{"a":1}{"a":2}',
    '[{"a":1},\n{"a":2}]',
    `${'{"a":1}\n'.repeat(40)}{"a":2,}`,
    `${'{"a":1.5}\n'.repeat(40)}{"a":NaN}`,
    `${'{"a":1}\n'.repeat(40)}{"a":"1"}`,
  ])("gives what the reader gives: %j", async (text) => {
    const path = fileOf("t.json", text);
    await expectAsRows((context) => context.jsonFile(path));
  });

  test("a record's own field comes before its folder's, even if it is null", async () => {
    for (const value of ["7", "null"]) {
      const path = temporaryFolder({ "k=1/a.json": `{"k":${value},"a":1}\n{"a":2}` });
      await expectAsRows((context) => context.jsonFile(path));
    }
  });

  test("a line is passed over only if it is valid and adds nothing to the schema", () => {
    const row = { a: 1, s: "x", d: 0.5, l: [{ b: true }], n: null };
    const schema = widenFields({}, row);
    const isKnown = knownLineTest(schema);
    for (let i = 0; i < 16; i++) isKnown("");
    const text = JSON.stringify({ ...row, l: [{ b: true }, {}] });
    expect(isKnown(text)).toBe(true);
    const edit = fc.tuple(
      fc.nat(text.length),
      fc.nat(3),
      fc.constantFrom("", ",", '"', "0", ".5", "e9", "null", " ", "\\", "[]", "}", "\u0001"),
    );
    const property = fc.property(edit, ([at, cut, put]) => {
      const line = text.slice(0, at) + put + text.slice(at + cut);
      if (isKnown(line)) expect(widenFields(structuredClone(schema), parseJson(line))).toEqual(schema);
    });
    fc.assert(property, seeded(5000));
  });
});

describe.each([{ "sql.mode": "single" }, { "sql.mode": "partitioned" }])(
  "a result that goes straight to a save, with %o",
  (conf) => {
    const VALUES = `SELECT i, i % 2 = 0 AS even, ['a,b', 'say "x"', '', ' x', NULL, 'sep=;', 'é\u00a0', e'l\\nl'][i + 1] AS "some text",
    [0.1, 0, 3, 1.5e-5, -2.5e-6, 1e-7, 123456789.125, 1.25e-100][i + 1]::DOUBLE AS x, (i / 3)::FLOAT AS f, (i / 4)::DECIMAL(9,2) AS price,
    (i / 4)::DECIMAL(20,2) AS wide, i::HUGEINT * 9007199254740993 * 999999 AS huge, i::UTINYINT AS tiny, DATE '2026-01-01' + i::INT AS day,
    TIMESTAMP '2026-01-01' + INTERVAL (i * 500) MICROSECOND AS ts, TIMESTAMPTZ '1969-01-01 10:00:00.25Z' AS tz, md5(i::VARCHAR)::UUID AS id,
    [[i, NULL], [], NULL][i % 3 + 1] AS list, if(i > 0, {'a': 'q"', 'b': [0.5]}, NULL) AS struct FROM t`;
    const resultOf = (query) => {
      const context = sc({ conf });
      context
        .range(0, 8, { partitions: 2 })
        .map((i) => ({ i }))
        .registerTempTable("t");
      return context.sql(query);
    };
    async function expectAsSavedRows(query, method, options = {}) {
      const [direct, rows, paths] = [resultOf(query), resultOf(query), [newPath(), newPath()]];
      const { madeObjects } = await watched(() => direct[method](paths[0], options), /^saveAs/);
      const collected = await rows.collect();
      await rows[method](paths[1], options);
      const read = async (path) =>
        method === "saveAsParquetFile"
          ? [neutral(await sc().parquetFile(path).collect()), await sc().parquetFile(path).inferSchema()]
          : contentsOf(path);
      expect(await read(paths[0])).toEqual(await read(paths[1]));
      expect(readdirSync(paths[0], { recursive: true }).sort()).toEqual(
        readdirSync(paths[1], { recursive: true }).sort(),
      );
      expect(neutral(await direct.mapPartitions((all) => [...all]).collect())).toEqual(neutral(collected));
      return madeObjects;
    }

    test.each([
      ["saveAsJsonFile", {}],
      ["saveAsCsvFile", {}],
      ["saveAsCsvFile", { separator: ":", bom: true, columns: ["ts", "i"] }],
      ["saveAsCsvFile", { header: false, columns: ["some text"] }],
      ["saveAsParquetFile", { compression: "zstd" }],
      ["saveAsParquetFile", { partitionBy: ["even", "some text"] }],
    ])("is what its rows would give: %s %o", async (method, options) => {
      expect(await expectAsSavedRows(VALUES, method, options)).toBe(false);
    });

    test.each([
      "SELECT 1e300 * i AS x, 'NaN'::DOUBLE AS y FROM t",
      "SELECT INTERVAL (i) DAY AS gap, TIME '10:00' AS time, NULL AS nothing FROM t",
      'SELECT i AS "2", i AS a, i AS "A", DATE \'0099-01-01\' AS day FROM t',
      "SELECT MAP {'a': i} AS m, '{\"a\": 1}'::JSON AS j, 'x'::BLOB AS b FROM t; -- odd",
      "SELECT i FROM t WHERE i > 9",
      'SELECT i::VARCHAR AS city, -i AS "2024" FROM t',
      "SELECT if(n % 2 = 0, '-0', '0')::DOUBLE AS x FROM t, range(100) AS r(n) WHERE i = 0",
      "SELECT [{'x': if(n % 2 = 0, '-0', '0')::FLOAT}] AS x FROM t, range(100) AS r(n) WHERE i = 0",
    ])("is so for %s too", async (query) => {
      for (const method of ["saveAsJsonFile", "saveAsCsvFile", "saveAsParquetFile"])
        await expectAsSavedRows(query, method);
    });
  },
);

test("columns that are named as numbers keep their places and their values in SQL", async () => {
  const context = sc();
  context.csvFile(fileOf("y.csv", "city,2024,2023\nOslo,5,6\n")).registerTempTable("y");
  context.sql("SELECT * FROM y").registerTempTable("z");
  expect(await context.sql("SELECT * FROM y AS y(a, b, c) UNION ALL SELECT * FROM z").collect()).toEqual(
    Array(2).fill({ a: "Oslo", b: 5, c: 6 }),
  );
});

describe("rows that functions make", () => {
  /** The rows and types of a table, and of a save. With `types` the rows are kept as objects, and not as columns. */
  async function outcomeOf(rows, options) {
    const [context, folder] = [sc(), newPath()];
    const made = context.parallelize(rows, 2).map((row) => row);
    made.registerTempTable("t", options);
    const described = async (table) => [neutral(await table.collect()), await table.inferSchema()];
    const firstLine = (error) => error.message.split("\n")[0];
    return [
      await described(context.sql("SELECT * FROM t")).catch(firstLine),
      await made.saveAsParquetFile(folder, options).then(() => described(context.parquetFile(folder)), firstLine),
    ];
  }

  test("go into DuckDB as columns, whichever fields each row has", async () => {
    const rows = Array.from({ length: 9001 }, (_, id) => ({
      id: id * 2 ** 39,
      ...(id % 3 > 0 && { text: id % 7 > 0 ? `row ${id}` : "\ufeffé😀\0" }),
      ratio: id < 5000 ? id : [id / 7, NaN, -Infinity, 1e300][id % 4],
      flag: id % 5 === 0 ? null : id % 2 === 0,
      at: new Date((id - 4000) * 1e10 + id),
      order: id % 11 === 0 ? null : { lines: [{ n: id, "a'b": 'q"\\' }, {}, null], weight: id / 3, big: 2 ** 60 },
      ...(id > 8900 && { late: [id, null] }),
    }));
    const { result, madeObjects } = await watched(() => outcomeOf(rows, {}));
    expect(result).toEqual(await outcomeOf(rows, { types: {} }));
    expect([result[0][0].length, madeObjects]).toEqual([9001, false]);
  });

  test("give the same tables and errors as rows that are kept as objects", async () => {
    const json = fc.jsonValue({ maxDepth: 2 });
    const odd = fc.constantFrom(
      -0,
      2n ** 60n,
      "\ud800",
      new Date(NaN),
      new Map([["a", 1]]),
      [NaN],
      [new Date(5)],
      {},
      [],
    );
    const kinds = [fc.string({ unit: "binary" }), fc.double(), fc.maxSafeInteger(), fc.boolean(), fc.date(), json, odd];
    const column = fc
      .constantFrom(...kinds)
      .map((kind) => fc.oneof({ arbitrary: kind, weight: 9 }, fc.constantFrom(null, undefined)));
    const table = fc
      .tuple(column, column)
      .chain(([a, b]) => fc.array(fc.record({ a, b }, { requiredKeys: [], noNullPrototype: true }), { maxLength: 6 }));
    const alike = async (rows) => {
      expect(await outcomeOf(rows, {})).toEqual(await outcomeOf(rows, { types: {} }));
    };
    await fc.assert(fc.asyncProperty(table, alike), seeded(25));
  });
});
