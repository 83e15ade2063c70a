import fc from "fast-check";
import { z } from "lambent";
import { expect, test } from "vitest";
import { seeded } from "../support/arbitraries.ts";
import { fileOf, muteLogs, newPath, sc, withLog } from "../support/files.ts";
import { startPostgres } from "../support/postgres.ts";
import { temporaryFolder } from "../support/temporary.ts";

muteLogs();

const read = (content, options?) => sc().csvFile(fileOf("a.csv", content), options).collect();
const values = async (content, options?) => (await read(content, options)).map(Object.values);
const logOf = async (content, options?) => (await withLog(() => read(content, options)))[1];

const text = fc.string({ unit: fc.constantFrom(..."aé,|\t\n\r\\\"'N. \0"), maxLength: 6 });
const tables = fc.array(fc.tuple(fc.option(text), fc.option(text)), { minLength: 1, maxLength: 5 });
const escaped = (value, specials) => value.replace(specials, "\\$&");
const mysql = (value, specials) => escaped(value, specials).replaceAll("\0", "\\0");
/** Each as its manual has it. */
const DUMPS = {
  postgres: [
    { dialect: "postgres" },
    "\t",
    (v) => v?.replace(/[\\\t\n\r]/g, (c) => JSON.stringify(c).slice(1, -1)) ?? "\\N",
  ],
  mysql: [{ dialect: "mysql", quote: "" }, "\t", (v) => (v === null ? "\\N" : mysql(v, /[\\\t\n]/g))],
  "mysql, enclosed": [{ dialect: "mysql" }, ",", (v) => (v === null ? "\\N" : `"${mysql(v, /[\\"\n]/g)}"`)],
  redshift: [{ dialect: "redshift" }, "|", (v) => escaped(v ?? "", /[\\|\n\r]/g)],
};

test.each(Object.keys(DUMPS))("any rows that %s dumps are read back, in any split", async (name) => {
  const [options, separator, spell] = DUMPS[name];
  const property = fc.asyncProperty(tables, fc.integer({ min: 1, max: 6 }), async (rows, partitions) => {
    const dump = rows.map((row, id) => `${[...row.map(spell), id].join(separator)}\n`).join("");
    const expected = rows.map((row, id) => [...row.map((v) => (name === "redshift" ? v || null : v)), id]);
    expect(await values(dump, { ...options, partitions })).toEqual(expected);
  });
  await fc.assert(property, seeded(60));
});

test("what a real PostgreSQL dumps is read back", async (context) => {
  const { query } = await startPostgres(context);
  const rows = fc
    .sample(tables, seeded(30))
    .flat()
    .map((row, id) => [id, ...row.map((v) => v?.replaceAll("\0", "\v") ?? null), id]);
  const select = `SELECT r->>0, r->>1, r->>2, r->>3 FROM json_array_elements($$${JSON.stringify(rows)}$$) r`;
  for (const delimiter of ["\t", "|"]) {
    const dump = query(`COPY (${select}) TO STDOUT (DELIMITER '${delimiter}')`);
    expect(await values(dump, { dialect: "postgres", partitions: 3 })).toEqual(rows);
  }
});

test("any bytes read as a dump give the same rows in any split", async () => {
  const dialects = fc.constantFrom("postgres", "mysql", "redshift");
  const property = fc.asyncProperty(fc.array(text, { maxLength: 8 }), dialects, async (pieces, dialect) => {
    const rows = (partitions) =>
      read(`a\tb\n${pieces.join("")}`, { dialect, separator: "\t", partitions, rejects: newPath() });
    expect(await rows(4)).toEqual(await rows(1));
  });
  await fc.assert(property, seeded(60));
});

test("a dump may have a header, CRLF, booleans and an end mark, and a row of nulls is a row", async () => {
  const options = { dialect: "postgres", header: true, types: { on: "boolean" } };
  expect(await read("on\tt\r\nt\t\\303\\251\r\n\\N\t\\N\r\nf\t\r\n\\.\r\n", options)).toEqual([
    { on: true, t: "é" },
    { on: null, t: null },
    { on: false, t: "" },
  ]);
  expect(await values('1,"a"\r\n2,"b"\r\n', { dialect: "mysql" })).toEqual([
    [1, "a"],
    [2, "b"],
  ]);
  expect(await values("a,b\n\n", { dialect: "postgres" })).toEqual([["a,b"], [""]]);
  expect(await values("1|c:\\dir\n", { dialect: "redshift" })).toEqual([[1, "c:\\dir"]]);
  await expect(read("1|a|x\n2|b\\|x\n", { dialect: "redshift" })).rejects.toThrow(
    "a.csv:2: it has 2 fields for 3 columns",
  );
  expect(await logOf("1\tone\t\\N\n")).toContain('{ dialect: "postgres" }');
  await expect(read('1,"say \\"hi\\"",\\N\n')).rejects.toThrow('"mysql"');
});

test("rows of nulls are kept on request and counted otherwise, and a save keeps them", async () => {
  for (const [content, blank] of [
    ["n\n1\n\n3\n", [null]],
    ["a,b\n1,2\n,\n\n3,4\n", [null, null]],
  ]) {
    expect((await values(content, { blankRows: "keep" })).slice(1, -1)).toEqual([blank]);
    expect(await withLog(async () => (await read(content)).length)).toEqual([
      2,
      expect.stringMatching(/skipping 1 row .*blankRows/),
    ]);
  }
  for (const rows of [
    [{ a: null }, { a: "" }, { a: "x" }, { a: null }],
    [
      { a: null, b: null },
      { a: "", b: null },
      { a: "x", b: 1 },
    ],
  ]) {
    for (const mode of ["error", "append"]) {
      const path = newPath();
      await sc().parallelize(rows, 2).saveAsCsvFile(path, { mode, compression: "gzip" });
      expect(await sc().csvFile(path).collect()).toEqual(rows);
    }
  }
});

test("a first row that looks like data is warned of, and the advice gives every row", async () => {
  for (const content of ["3,7\n4,8", "a,2026-01-01\nb,2026-01-02", "b,x.txt\nb,y.txt"]) {
    expect(await logOf(content)).toMatch(/Warning: .*\{ header: false \}/);
    expect([await logOf(content, { header: true }), (await read(content, { header: false })).length]).toEqual(["", 2]);
  }
  expect(await logOf("id,name\n1,a")).toBe("");
  const pieces = temporaryFolder({ xaa: "id,n\n1,5\n", xab: "2,6\n" });
  expect(
    await sc()
      .csvFile(pieces, { header: ["id", "n"] })
      .map(Object.values)
      .collect(),
  ).toEqual([
    [1, 5],
    [2, 6],
  ]);
});

test("a guess at a separator or a title is logged, and is not made unless the rows bear it out", async () => {
  expect(await logOf("a;b\nx;y")).toContain('taking ";" for the separator');
  expect(await logOf("Staff by city\nname,city\nAnn,Oslo")).toContain("taking line 2 for the header");
  expect(await read("either|or\nx\ny")).toEqual([{ "either|or": "x" }, { "either|or": "y" }]);
  expect(await values("tags\na;b\nb;c")).toEqual([["a;b"], ["b;c"]]);
  expect(await values("all mails\na@x.example;b@x.example\nc@x.example;d@x.example")).toHaveLength(2);
  await expect(read("tags\na;b\nc;d")).rejects.toThrow(/skipLines: 1.*skipLines: 0/);
  expect(await values("tags\na;b\nc;d", { skipLines: 0 })).toEqual([["a;b"], ["c;d"]]);
});

test("a read whose records were all rejected says so", async () => {
  const options = () => ({ schema: z.object({ id: z.number() }), rejects: newPath() });
  expect(await logOf("id\nx\ny", options())).toMatch(
    /Warning: all records of .*a.csv were rejected \(2 in all\), so the dataset has NO ROWS/,
  );
  const folder = temporaryFolder({ "a.csv": "id\n1\nx", "b.csv": "id\nx" });
  const [, log] = await withLog(() => sc().csvFile(folder, options()).count());
  expect(log).toMatch(/Warning: all records of \S*b.csv were rejected \(1 in all\)\./);
});
