import { cpSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { nanosOf, unscaledOf } from "../../core/files/formats/schema/exact.ts";
import { muteLogs, newPath, sc } from "../support/files.ts";
import { neutral } from "../support/neutral.ts";
import { outsideData, withSpark, withWriters } from "../support/outside.ts";
import { temporaryFolder } from "../support/temporary.ts";

muteLogs();

const pyarrow = (context, paths) => withWriters(context, "test/support/writers/arrow.py", "read", ...paths);

/** A number or bytes that order as SQL orders the value. Undefined for a value that has no order here. */
function rank(value, type) {
  if (typeof type !== "string" || type === "json") return undefined;
  if (type === "date" || type.startsWith("timestamp")) return nanosOf(value);
  if (type.startsWith("decimal")) return unscaledOf(String(value), 40);
  if (type === "string" || type === "binary") return Buffer.from(value).toString("hex");
  return Number.isNaN(value) ? 2n ** 2000n : value;
}

/** Asks SQL for all the rows, and for those that pass an equality, two ranges and a null test on each column. */
async function expectSqlToAgree(path) {
  const context = sc();
  const source = context.parquetFile(path);
  const [rows, schema] = [await source.collect(), await source.inferSchema()];
  source.registerTempTable("t");
  expect(neutral(await context.sql("SELECT * FROM t").collect()), path).toEqual(neutral(rows));
  // With splits this small, the file is read in place if it can be.
  const [inPlace, partitioned] = ["single", "partitioned"].map((mode) =>
    sc({ conf: { "sql.mode": mode, "input.splitBytes": Math.max(statSync(path).size >> 1, 400) } }),
  );
  for (const each of [inPlace, partitioned]) each.parquetFile(path).registerTempTable("t");
  const shuffled = "SELECT * FROM t LIMIT 1000000";
  expect(neutral(await partitioned.sql(shuffled).collect()), path).toEqual(neutral(rows));
  if (!("id" in schema)) return rows;
  const [expected, selects, params] = [{}, [], []];
  const ask = (label, condition, test, value?) => {
    expected[label] = rows.filter(test).map(({ id }) => id);
    selects.push(`(SELECT coalesce(list(id ORDER BY id), []) FROM t WHERE ${condition}) AS "${label}"`);
    if (value !== undefined) params.push(value);
  };
  for (const [name, type] of Object.entries(schema).filter(([name]) => name !== "")) {
    ask(`${name} null`, `"${name}" IS NULL`, (row) => row[name] === null);
    const values = rows.map((row) => row[name]).filter((value) => value !== null && rank(value, type) !== undefined);
    for (const [i, value] of values.slice(0, 3).entries()) {
      // A parameter has no way to say that it is a decimal, or an integer of more than 128 bits.
      const given = type.startsWith("decimal") ? String(value) : value;
      const test = (holds) => (row) => row[name] !== null && holds(rank(row[name], type), rank(value, type));
      ask(
        `${name} = ${i}`,
        `"${name}" = ?`,
        test((a, b) => a >= b && a <= b),
        given,
      );
      ask(
        `${name} > ${i}`,
        `"${name}" > ?`,
        test((a, b) => a > b),
        given,
      );
      ask(
        `${name} <= ${i}`,
        `"${name}" <= ?`,
        test((a, b) => a <= b),
        given,
      );
    }
  }
  for (const label in expected) expected[label].sort((a, b) => a - b);
  for (const each of [context, inPlace])
    expect(await each.sql(`SELECT ${selects.join(", ")}`, params).first(), path).toEqual(expected);
  return rows;
}

/** Each file reads as pyarrow reads it, the same in SQL, and pyarrow cannot tell our copy from it. */
async function expectMatrix(context, paths) {
  const [read, copies] = [[], []];
  for (const path of paths) {
    read.push(await expectSqlToAgree(path));
    copies.push(newPath());
    await sc().parquetFile(path, 2).saveAsParquetFile(copies.at(-1));
  }
  const tables = pyarrow(context, [...paths, ...copies]);
  for (const [i, path] of paths.entries()) {
    expect(neutral(read[i]), path).toEqual(tables[i].rows);
    // pandas keeps the order of a column's categories in its pages, which a copy does not, so the copy claims none.
    const types = JSON.parse(
      JSON.stringify(tables[i].types).replaceAll("ordered=1", `ordered=${path.includes("pandas") ? 0 : 1}`),
    );
    expect(tables[paths.length + i], path).toEqual({ ...tables[i], types });
  }
}

test("files of pyarrow, pandas, Polars and DuckDB are the same in a dataset, in SQL and in a copy", async (context) => {
  const folder = temporaryFolder();
  withWriters(context, "test/support/writers/matrix.py", folder);
  const paths = readdirSync(folder).map((name) => join(folder, name));
  expect(paths).toHaveLength(15);
  await expectMatrix(context, paths);

  // Operators that only pick or move rows keep the types, and so does a copy with fewer columns or with folders.
  const [frame, picked, parted] = [join(folder, "pandas-default.parquet"), newPath(), newPath()];
  const columns = ["id", "when", "took", "at", "grade"];
  const rows = sc().parquetFile(frame, { columns });
  await rows
    .filter(({ id }) => id < 9)
    .repartition(2)
    .sortBy(({ id }) => id)
    .coalesce(1)
    .saveAsParquetFile(picked);
  await sc().parquetFile(frame).saveAsParquetFile(parted, { partitionBy: "name" });
  const merged = newPath();
  await sc().parquetFile(parted).saveAsParquetFile(merged);
  const [original, ...copies] = pyarrow(context, [frame, picked, merged]);
  // pandas keeps the order of categories in the dictionary, and a copy has a dictionary of its own.
  const expected = (name) => original.types[name].replace("ordered=1", "ordered=0");
  for (const { types } of copies) for (const name of columns) expect(types[name]).toBe(expected(name));
}, 300_000);

test("so are Spark's, and its CSV, its snappy and its streams read as it wrote them", async (context) => {
  const folder = temporaryFolder();
  const texts = withSpark(context, "test/support/writers/spark.py", folder);
  await expectMatrix(
    context,
    ["default", "legacy", "bloom"].map((name) => join(folder, `spark-${name}`)),
  );
  const [variant, copy] = [join(folder, "spark-variant"), newPath()];
  expect((await expectSqlToAgree(variant))[0].last).toEqual(new Date("9999-12-31T23:59:59Z"));
  await sc().parquetFile(variant).saveAsParquetFile(copy);
  expect(await sc().parquetFile(copy).collect()).toEqual(await sc().parquetFile(variant).collect());

  expect(await sc().csvFile(join(folder, "csv"), { dialect: "spark" }).collect()).toEqual(texts);
  await expect(sc().csvFile(join(folder, "csv")).collect()).rejects.toThrow('{ dialect: "spark" } or { escape:');
  const lines = await sc().jsonFile(join(folder, "snappy")).collect();
  expect(lines.map((row) => ({ text: null, ...row }))).toEqual(texts);
  const stream = join(folder, "stream");
  const part = readdirSync(stream).find((name) => name.startsWith("part-"));
  cpSync(join(stream, part), join(stream, "part-of-a-failed-batch.parquet"));
  expect(await sc().parquetFile(stream).collect()).toEqual(texts);
}, 300_000);

test("SQL gives the rows of parquet-testing's files that the reader gives", async (context) => {
  const folder = outsideData(context, "parquet-testing");
  const names = readdirSync(folder).filter((name) => name.endsWith(".parquet"));
  expect(names).toHaveLength(20);
  for (const name of names) {
    const context = sc();
    const rows = context.parquetFile(join(folder, name));
    rows.registerTempTable("t");
    expect(neutral(await context.sql("FROM t").collect()), name).toEqual(neutral(await rows.collect()));
  }
});
