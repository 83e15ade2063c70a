import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { lambent } from "../support/command.ts";
import { sc } from "../support/files.ts";
import { shell } from "../support/shell.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const FILES = {
  "orders.csv": 'city,amount\nOslo,12.5\n"Lima, Peru",3\nOslo,5\n',
  "cities/part-0": '{"city":"Oslo","id":9007199254740993}\n',
  "totals.sql": Buffer.from(
    "\ufeff-- Totals\r\nSELECT city, sum(amount) AS total FROM o WHERE amount > $least GROUP BY 1 ORDER BY 2;\r\n",
    "utf16le",
  ),
};
const sql = (cwd: string, ...args: string[]) => lambent(["sql", "--quiet", ...args], { cwd });

test("a query prints a grid, JSON or CSV, and a path its schema and first rows", async () => {
  const cwd = temporaryFolder(FILES);
  const join2 = ["SELECT DISTINCT id FROM o JOIN c USING (city)", "-t", "o=orders.csv", "-t", "c=cities"];
  const [grid, json, csv, look] = await Promise.all([
    sql(cwd, ...join2),
    sql(cwd, ...join2, "--format", "json"),
    sql(cwd, "totals.sql", "--table", "o=orders.csv", "--param", "least=2", "--format", "csv"),
    sql(cwd, "orders.csv", "--limit", "1"),
  ]);
  expect(grid.stdout, grid.stderr).toContain("| 9007199254740993 |");
  expect(json.stdout).toBe('[\n{"id":9007199254740993}\n]\n');
  expect(csv.stdout, csv.stderr).toBe('city,total\n"Lima, Peru",3\nOslo,17.5\n');
  expect(look.stdout).toMatch(/^root\n \|-- city: string\n \|-- amount: double\n[\s\S]*Oslo[\s\S]*only the first row/);
});

test("it saves, and its errors speak of flags and not of code", async () => {
  const cwd = temporaryFolder(FILES);
  const save = ["SELECT * FROM o", "-t", "o=orders.csv", "--output", "out", "--partition-by", "city"];
  expect(await sql(cwd, ...save)).toMatchObject({ code: 0, stdout: "" });
  expect(await sc().parquetFile(join(cwd, "out")).count()).toBe(3);
  const failed = await Promise.all([
    sql(cwd, ...save),
    sql(cwd, "SELECT * FROM nowhere"),
    sql(cwd, "SELECT 1", "--format", "parquet"),
  ]);
  expect(failed.map(({ code, stderr }) => [code, stderr.trim().split("\n").at(-1)])).toEqual([
    [1, expect.stringContaining("pass --mode overwrite")],
    [1, "Name each table with --table name=path."],
    [2, "error: --format parquet is for saving. Add --output."],
  ]);
  expect(readdirSync(join(cwd, "out")).sort()).toEqual(["_SUCCESS", "city=Lima%2C Peru", "city=Oslo"]);
});

test("a query can be typed at the shell's prompt, and a variable can still be called select", async () => {
  const typed = [
    'sc.range(0, 4).map((n) => ({ n })).registerTempTable("t")',
    ...["SELECT sum(n) AS a,", "  count(*) AS b", "FROM t", "where n > 1"],
    ...["with x as (select 7 as c)", "select * from x;"],
    ...["select", "  8 as d", "from t limit 1"],
    ...["const select = 3", "select * 2"],
  ];
  const { code, stdout, stderr } = await shell().end(typed.join("\n"));
  expect([code, stdout.replace(/[-+|\s]+/g, " ").trim()], stderr).toEqual([0, "a b 5 2 c 7 d 8 6"]);
});

test("explain shows a partitioned query's stages, without reading a row", async () => {
  const path = join(temporaryFolder(), "t");
  await sc()
    .range(0, 9)
    .map((n) => ({ n }))
    .saveAsParquetFile(path);
  const job = jobFile(`sc.parquetFile(${JSON.stringify(path)}).registerTempTable("t");
    return sc.sql("SELECT n % 2, count(*) FROM t WHERE n > 2 GROUP BY 1").collect();`);
  for (const more of [[], ["--run"]]) {
    const { stdout } = await lambent(["explain", job, "--conf", "sql.mode=partitioned", ...more]);
    expect(stdout).toMatch(
      /Stage (\d)\n +sql at job.ts:4\n +=> scan t, filter, partial aggregate; shuffle by hash for a grouping\n +Stage \d \(reads \1\)\n.*\n +=> aggregate; store/,
    );
  }
});
