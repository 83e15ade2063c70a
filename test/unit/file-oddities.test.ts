import { join } from "node:path";
import { deflateSync } from "node:zlib";
import { expect, test } from "vitest";
import { gregorianDay } from "../../core/files/formats/parquet/calendar.ts";
import { contentsOf, fileOf, muteLogs, sc, withLog } from "../support/files.ts";
import { withWriters } from "../support/outside.ts";
import { temporaryFolder } from "../support/temporary.ts";

muteLogs();

const SCRIPT = "test/support/writers/oddities.py";
function query(path, text = "SELECT * FROM t") {
  const context = sc();
  context.parquetFile(path).registerTempTable("t");
  return context.sql(text).collect();
}

test("what a writer keeps outside the values is read, converted or refused", async (context) => {
  const folder = temporaryFolder();
  withWriters(context, SCRIPT, "write", folder);
  const at = (name) => join(folder, name);
  const parquet = (name, options?) => sc().parquetFile(at(name), options);
  const expectEverywhere = async (name, rows) => {
    await parquet(`${name}.parquet`).saveAsParquetFile(at(`${name}-again`));
    for (const path of [`${name}.parquet`, `${name}-again`]) {
      expect(await parquet(path).collect(), path).toEqual(rows);
      expect(await query(at(path)), path).toEqual(rows);
    }
  };

  const ids = [101, 103, 105].map((id, i) => ({ v: 7 + i, id }));
  await expectEverywhere("ids", ids);
  expect(await query(at("ids.parquet"), "SELECT id FROM t WHERE id > 103")).toEqual([{ id: 105 }]);
  await parquet("ids.parquet")
    .sortBy(({ v }) => -v)
    .saveAsParquetFile(at("ids-copy"));
  for (const name of ["levels", "sizes"]) await parquet(`${name}.parquet`).saveAsParquetFile(at(`${name}-copy`));
  expect(withWriters(context, SCRIPT, "read", folder)).toEqual([ids.toReversed(), false, ["a", "b"], ["S", "L"]]);

  await expect(parquet("units").count()).rejects.toThrow('"took" are in nanoseconds in some files and in microseconds');
  expect(await parquet("units", { columns: ["id"] }).count()).toBe(2);
  await expectEverywhere("hours", [{ took: "30:00:00.000" }, { took: "-03:00:00.000" }]);
  const days = ["0001-01-01", "1500-06-15", "1582-10-15"];
  await expectEverywhere(
    "julian",
    days.map((day) => ({ day: new Date(day), at: new Date(`${day}T12:00Z`) })),
  );
  expect(await sc().avroFile(at("julian.avro")).collect()).toEqual([
    { "the-day": new Date(days[1]), größe: Uint8Array.of(97), again: Uint8Array.of(98) },
  ]);
  expect(await sc().avroFile(at("polars.avro")).collect()).toEqual([{ id: 1 }]);

  expect(await query(at("table"), "SELECT k FROM t ORDER BY k")).toEqual([{ k: 9 }, { k: Infinity }]);
  await expect(parquet("table.tar/**/*.parquet").count()).rejects.toThrow("holds a Delta");
  expect(await parquet("table.tar/ids.parquet").count()).toBe(3);
  const linked = await sc().csvFile(at("linked.tar")).collect();
  expect(linked.map(({ a, n }) => `${a} ${n}`).sort()).toEqual(["1 1", "2 2", "3 1"]);
});

test("the old calendar's days keep their names around every leap day", () => {
  const isLeap = (year) => year % 4 === 0;
  let day = -719_164;
  for (let year = 1; year < 1582; day += isLeap(year++) ? 366 : 365) {
    const named = (offset) => new Date(gregorianDay(day + offset) * 86_400_000).toISOString().slice(0, 10);
    const expected = ["01-01", "02-28", "03-01"].map((rest) => `${String(year).padStart(4, "0")}-${rest}`);
    expect([0, 58, isLeap(year) ? 60 : 59].map(named)).toEqual(expected);
  }
});

test.each([
  ["_delta_log/0.json", "", "a Delta table"],
  ["_delta_log/0.json", "k=1/j=2", "a Delta table"],
  ["metadata/v1.metadata.json", "data/k=1", "an Apache Iceberg table"],
  [".hoodie/hoodie.properties", "", "an Apache Hudi table"],
])("a save beside %s into '%s' is refused, and changes nothing", async (mark, inside, kind) => {
  const folder = temporaryFolder({ [mark]: "{}", [join(inside, "a.parquet")]: "rows" });
  const before = contentsOf(folder);
  for (const mode of ["error", "append", "overwrite"]) {
    const rows = sc().parallelize([{ id: 1 }]);
    await expect(rows.saveAsParquetFile(join(folder, inside), { mode })).rejects.toThrow(`is in, ${kind}`);
  }
  expect(contentsOf(folder)).toEqual(before);
});

test.each([
  [
    "3,5\t1.500\n1,234\t1e15\n",
    { dialect: "mysql" },
    [
      ["3,5", 1.5],
      ["1,234", 1e15],
    ],
  ],
  [
    '"1","x\ny"\r\n"2","b"\r\n',
    { dialect: "mysql" },
    [
      [1, "x\ny"],
      [2, "b"],
    ],
  ],
  ["1|\\\\srv\\|x\n", { dialect: "redshift", escape: "" }, [[1, "\\\\srv\\", "x"]]],
  [
    "1\x01a,b\n2\x01c\n",
    { header: false },
    [
      [1, "a,b"],
      [2, "c"],
    ],
  ],
])("%j read with %j", async (text, options, rows) => {
  expect((await sc().csvFile(fileOf("a.txt", text), options).collect()).map(Object.values)).toEqual(rows);
});

test("a dump that is left as one column, and types that nothing takes, are warned of", async () => {
  const [, dump] = await withLog(() => sc().csvFile(fileOf("a", "1,a\n2,b\n"), { dialect: "postgres" }).count());
  expect(dump).toMatch(/Warning: .* one column.*separator: ","/);
  const [, types] = await withLog(() =>
    sc()
      .jsonFile(fileOf("a", '{"id":1}'), { types: { id: "string" } })
      .count(),
  );
  expect(types).toContain("only for key=value folders, and none is named id");
});

test("folders 1.1 and 1.10 stay apart, Hadoop's deflate is read, and SQL keeps a leading U+FEFF", async () => {
  const folder = temporaryFolder({ "v=1.1/a.json": "{}", "v=1.10/a.json.deflate": deflateSync("{}") });
  expect(await sc().jsonFile(folder).collect()).toEqual([{ v: "1.1" }, { v: "1.10" }]);
  expect(await sc().sql("SELECT chr(65279) || 'a' AS v").collect()).toEqual([{ v: "\ufeffa" }]);
});
