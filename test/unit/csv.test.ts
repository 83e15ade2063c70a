import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { z } from "lambent";
import { expect, test } from "vitest";
import { CsvParser } from "../../core/files/formats/csv/parser.ts";
import { seeded } from "../support/arbitraries.ts";
import { contentsOf, ENCODINGS, fileOf, logsOf, muteLogs, newPath, sc } from "../support/files.ts";
import { outsideData } from "../support/outside.ts";
import { temporaryFolder } from "../support/temporary.ts";

muteLogs();

const read = (content, options?) => sc().csvFile(fileOf("a.csv", content), options).collect();
const column = async (values, options?) =>
  (await read(`k;v\n${values.map((v) => `x;${v}`).join("\n")}`, options)).map(({ v }) => v);

test("csv-spectrum", async (context) => {
  const folder = outsideData(context, "csv-spectrum");
  const names = readdirSync(join(folder, "csvs"));
  expect(names).toHaveLength(11);
  for (const name of names) {
    const expected = JSON.parse(readFileSync(join(folder, "json", name.replace(".csv", ".json")), "utf8"));
    expect(
      await sc()
        .csvFile(join(folder, "csvs", name), { inferSchema: false, partitions: 4 })
        .collect(),
      name,
    ).toEqual(expected);
  }
});

test("the CSV files of Spark's tests", async (context) => {
  const folder = outsideData(context, "spark-sql-test-data");
  const rows = (name, options = {}) =>
    sc()
      .csvFile(join(folder, name), { partitions: 3, ...options })
      .collect();
  const values = async (name, options?) => (await rows(name, options)).map(Object.values);
  const shape = async (name, options?) => (await values(name, options)).map(({ length }) => length);
  for (const [name, options] of Object.entries({
    "cars.csv": {},
    "cars-crlf.csv": {},
    "cars-alternative.csv": { quote: "'" },
    "cars-multichar-delim.csv": { separator: ", ", quote: "'" },
    "cars-multichar-delim-crazy.csv": { separator: "_/-\\_", quote: "'" },
    "cars_iso-8859-1.csv": { separator: "þ", encoding: "latin1" },
  })) {
    const cars = await rows(name, options);
    expect(
      cars.map(({ year }) => year),
      name,
    ).toEqual([2012, 1997, 2015]);
    expect(cars[2]).toEqual({ year: 2015, make: "Chevy", model: "Volt", comment: null, blank: null });
  }
  expect(Object.keys((await rows("cars.csv", { header: false }))[3])).toEqual(["_c0", "_c1", "_c2", "_c3", "_c4"]);
  await expect(rows("cars.csv", { ragged: "reject" })).rejects.toThrow("cars.csv:6: it has 3 fields for 5 columns");
  await logsOf(async () => {
    expect(await shape("cars.csv", { ragged: "reject", rejects: newPath() })).toEqual([5, 5]);
    expect(await shape("malformedRow.csv", { ragged: "reject", rejects: newPath() })).toEqual([4, 4, 4]);
  });
  expect((await rows("cars.tsv")).map(({ price }) => price)).toEqual([80_000.65, 35_000, 5000.1]);
  const nulls = await values("cars-null.csv", { nullValue: "null" });
  expect([nulls[0], nulls[2]]).toEqual([
    [2012, "Tesla", "S", null, null],
    [null, "Chevy", "Volt", null, null],
  ]);
  expect((await values("cars-empty-value.csv"))[2]).toEqual([2015, "Chevy", "Volt", null, ""]);
  expect((await rows("cars-blank-column-name.csv"))[1]).toMatchObject({ _c0: 2013, _c1: "Tesla", make: "S" });
  expect(await shape("cars-malformed.csv", { comment: "~", header: false, ragged: "cut" })).toEqual([5, 5, 5, 5]);
  expect(await shape("cars-unbalanced-quotes.csv", { quote: "" })).toEqual([5, 5, 5]);
  await expect(rows("cars-unbalanced-quotes.csv")).rejects.toThrow("quotes.csv:2");
  expect(await shape("comments.csv", { comment: "~", header: false })).toEqual([6, 6, 6]);
  expect(await rows("comments-whitespaces.csv", { comment: "#" })).toEqual([{ colA: ' "a" ' }]);
  expect(await values("disable_comments.csv", { header: false })).toEqual([
    ["#1", 2, 3],
    ["4", 5, 6],
  ]);
  expect(await values("unescaped-quotes.csv", { header: false })).toEqual([
    ['"a"b', "ccc", "ddd"],
    ["ab", 'cc"c', 'ddd"'],
  ]);
  expect(await rows("empty.csv")).toEqual([]);
  expect(await values("bool.csv")).toEqual([[true], [false], [true]]);
  expect((await values("simple_sparse.csv"))[1]).toEqual([null, 1, null, null]);
  // Spark rounds the last of these to a double.
  expect((await values("decimal.csv", { comment: "~" })).slice(1)).toEqual([
    [1, 9223372036854775807n, "1.0"],
    [92233720368547758070n, 1, "92233720368547758070"],
  ]);
});

test("a mark is not part of a name, and quotes keep their commas, quotes and newlines in any split", async () => {
  expect(await read("\ufeffid\n1")).toEqual([{ id: 1 }]);
  expect(await read('"a""b",c', { header: ["x", "y"] })).toEqual([{ x: 'a"b', y: "c" }]);
  expect(await read('x,y\n"a\\"b\\\\",c\\d', { escape: "\\" })).toEqual([{ x: 'a"b\\', y: "c\\d" }]);
  const file = fileOf("a.csv", 'h,n\n"c\nd",3\n');
  expect(
    await sc({ conf: { "input.splitBytes": 8 } })
      .csvFile(file)
      .collect(),
  ).toEqual([{ h: "c\nd", n: 3 }]);
});

const CLEAN = "name,price,count\nZoë,1.5,2\nb c,1234.25,3\n";
test.each(
  Object.entries({
    "CR and no final newline": "name,price,count\rZoë,1.5,2\rb c,1234.25,3",
    "semicolons and decimal commas": "name;price;count\r\nZoë;1,5;2\r\nb c;1.234,25;3\r\n",
    "no-break spaces between thousands": "name;price;count\nZoë;1,5;2\nb c;1\u00a0234,25;3",
    "tabs in UTF-16": ENCODINGS["utf-16le"](CLEAN.replaceAll(",", "\t")),
    "Excel's separator line": `sep=|\n${CLEAN.replaceAll(",", "|")}`,
    "a title": `Prices\n${CLEAN}`,
    "a padded title and a blank row": `Prices,,\n,,\n${CLEAN}`,
    "a title with a comma": `Prices, March\n\n${CLEAN}`,
    "blank rows": `\n${CLEAN.replaceAll("\n", "\n \n,,\n")}`,
    "spaces after commas": 'name, "price", count\nZoë, 1.5, 2\n"b c", "1,234.25", 3',
    "spaces around names": CLEAN.replace("name,price", " name ,price "),
    "empty columns to the right": CLEAN.replaceAll("\n", ",,\n"),
  }),
)("a file with %s gives the rows of a clean one", async (_, content) => {
  const expected = [
    { name: "Zoë", price: 1.5, count: 2 },
    { name: "b c", price: 1234.25, count: 3 },
  ];
  await logsOf(async () => {
    for (const partitions of [1, 9]) expect(await read(content, partitions)).toEqual(expected);
  });
});

test("repeated and empty names are made distinct, and no name is special", async () => {
  const [row] = await read('a,,a,a_1,__proto__,"x""}) //"\n1,2,3,4,5,6');
  expect(Object.entries(row)).toEqual(
    ["a", "_c1", "a_2", "a_1", "__proto__", 'x"}) //'].map((name, i) => [name, i + 1]),
  );
});

test.each([
  [
    Buffer.from("a\n\x80 caf\xe9", "latin1"),
    /a\.csv:2 is not valid UTF-8.*encoding/,
    { encoding: "windows-1252" },
    { a: "€ café" },
  ],
  ["a,b;c\n1,2;3", /separated by "," or by ";".*separator/, { separator: "," }, { a: 1, "b;c": "2;3" }],
  ["a;b\nx;1,234", /a\.csv:2 has 1,234 in the column "b".*decimal/, { decimal: "," }, { a: "x", b: 1.234 }],
  ["a;b\nx;1.234", /a\.csv:2 has 1\.234.*decimal/, { decimal: "," }, { a: "x", b: 1234 }],
  ["People,\nname,city\nb,Oslo", /skipLines: 1.*skipLines: 0/, { skipLines: 1 }, { name: "b", city: "Oslo" }],
])("what is ambiguous is refused, with the option that settles it (%#)", async (content, message, options, row) => {
  await expect(read(content)).rejects.toThrow(message);
  expect(await read(content, options)).toEqual([row]);
});

test("nothing is retyped into something else", async () => {
  const texts = [
    "007",
    "03/04/2025",
    "2025-04-03",
    "+4712345678",
    "12E3",
    "0x1F",
    "10.100.200.123",
    "0.12345678901234567891",
    "1e-400",
    "yes",
  ];
  for (const text of texts) expect(await column([text, "1"])).toEqual([text, "1"]);
  expect(await column(["1234567890123456789", "", "-5"])).toEqual([1234567890123456789n, null, -5]);
  expect(await column(["1234567890123456789", "0.5"])).toEqual(["1234567890123456789", "0.5"]);
  expect(await column(["1e-7", "0.30000000000000004", "NaN", " 2 "])).toEqual([1e-7, 0.1 + 0.2, NaN, 2]);
  expect(await read("a;b\n1,5;1.234")).toEqual([{ a: 1.5, b: 1234 }]);
  expect(await read('a,b\n"1,2",1.234')).toEqual([{ a: "1,2", b: 1.234 }]);
  expect(await column(["12"], { types: { v: "string" } })).toEqual(["12"]);
  await expect(column(["12"], { types: { w: "string" } })).rejects.toThrow('no column "w"');
});

test("a column has one type in all partitions and files", async () => {
  expect(new Set((await column([...Array(300).fill("12"), "012"], 6)).map((v) => typeof v))).toEqual(
    new Set(["string"]),
  );
  const rows = sc().csvFile(temporaryFolder({ "1.csv": "a,b\n1,2", "2.csv": "c,a\ntrue,x" }));
  expect(await rows.collect()).toEqual([
    { a: "1", b: 2, c: null },
    { a: "x", b: null, c: true },
  ]);
  expect(await rows.inferSchema()).toEqual({ a: "string", b: "long", c: "boolean" });
});

test("the log names the value that keeps a column of numbers text", async () => {
  const options = { separator: ";", partitions: 4 };
  expect(await logsOf(() => column([...Array(50).fill("1"), "n/a", "2"], options))).toEqual([
    expect.stringContaining(`a.csv:52: the column "v" is read as text because of 'n/a'`),
  ]);
  expect(await logsOf(() => column(["1", "2", "007"], options))).toEqual([]);
  expect(await column(["1", "n/a"], { nullValue: "n/a" })).toEqual([1, null]);
});

test("a zod schema says how each field is read, and bad rows are named or set aside", async () => {
  const schema = z.object({ zip: z.string(), n: z.number(), id: z.bigint(), day: z.date().optional() });
  const good = 'zip,n,id,day\n12,007,5,2025-04-03\n"3\n4",1.5,6,\n';
  const rows = [
    { zip: "12", n: 7, id: 5n, day: new Date("2025-04-03") },
    { zip: "3\n4", n: 1.5, id: 6n },
  ];
  expect(await read(good, { schema, partitions: 5 })).toEqual(rows);
  const bad = `${good}1,x,1,\n1,1,1,03/04/2025\n1,1,1,,surplus\n"open,1,1\n`;
  await expect(read(bad, { schema, partitions: 4 })).rejects.toThrow("a.csv:5: n: 'x' is not a number");
  const rejects = newPath();
  await logsOf(async () => expect(await read(bad, { schema, rejects, partitions: 7 })).toEqual(rows));
  expect((await sc().jsonFile(rejects).collect()).map(({ line, record }) => [line, record])).toEqual([
    [5, "1,x,1,"],
    [6, "1,1,1,03/04/2025"],
    [7, "1,1,1,,surplus"],
    [8, '"open,1,1\n'],
  ]);
});

test("records past the limits are refused", async () => {
  await expect(read(`a\n1\n${",".repeat(20_000)}x`, { skipLines: 0 })).rejects.toThrow(
    "a.csv:3: it has more than 16384 fields",
  );
  const endless = `a\n"${`${"x".repeat(1023)}\n`.repeat(66 << 10)}`;
  await expect(read(endless, { inferSchema: false, quote: '"' })).rejects.toThrow(
    "a.csv:2 starts a record longer than 64 MB",
  );
});

const noise = (...more) =>
  fc.string({ unit: fc.constantFrom(...'a1é,""\n\n\r ', "\r\n", ...more), maxLength: 40, size: "max" });

test("for any bytes and any split, the rows and the rejects are those of one sequential read", async () => {
  const choices = [Object.values(ENCODINGS), [2, 3, 7, 19], [true, false]].map((all) => fc.constantFrom(...all));
  const property = fc.asyncProperty(noise("#"), ...choices, async (body, encode, partitions, inferSchema) => {
    const file = fileOf("a.csv", encode(`"x\n",y\n${body}`));
    const outcome = async (partitions) => {
      const rejects = newPath();
      const options = { separator: ",", skipLines: 0, decimal: ".", comment: "#", inferSchema, partitions, rejects };
      return [await sc().csvFile(file, options).collect(), Object.values(contentsOf(rejects)).join("")];
    };
    expect(await outcome(partitions)).toEqual(await outcome(1));
  });
  await logsOf(() => fc.assert(property, seeded(50)));
});

test("the parser agrees with a regular expression on fuzzed text", () => {
  const FIELD = /(?:"((?:[^"]|"")*)"|([^",\r\n][^,\r\n]*)?)(,|\r\n|\r|\n|$)/y;
  let compared = 0;
  const property = fc.property(noise(), (body) => {
    const [text, parsed, expected] = [`${body}\n`, [], [[]]];
    const parser = new CsvParser({ separator: ",", quote: '"' }, (fields) => parsed.push(fields));
    parser.feed(text);
    parser.finish();
    for (FIELD.lastIndex = 0; FIELD.lastIndex < text.length; ) {
      const [, quoted, plain = null, end] = FIELD.exec(text) ?? [];
      if (end === undefined) return;
      expected.at(-1).push(quoted?.replaceAll('""', '"') ?? plain);
      if (end !== ",") expected.push([]);
    }
    compared++;
    expect(parsed).toEqual(expected.slice(0, -1));
  });
  fc.assert(property, seeded(3000));
  expect(compared).toBeGreaterThan(1000);
});

test("any rows that are written are read back the same, with no options", async () => {
  const text = noise(";", "\t", "|").map((each) => `a${each}`);
  const row = fc.record(
    { text, n: fc.option(fc.double()), empty: fc.constantFrom("", null) },
    { noNullPrototype: true },
  );
  const property = fc.asyncProperty(
    fc.array(row, { maxLength: 6 }),
    fc.constantFrom(",", "\t"),
    async (given, separator) => {
      const [path, rows] = [newPath(), given.map((each) => ({ ...each, n: each.n === 0 ? 0 : each.n }))];
      await sc().parallelize(rows, 2).saveAsCsvFile(path, { separator });
      expect(await sc().csvFile(path, 5).collect()).toEqual(rows);
    },
  );
  await fc.assert(property, seeded(50));
});

test("every part has the whole header, and formulas can be made inert", async () => {
  const saved = async (rows, options?) => {
    const path = newPath();
    await sc().parallelize(rows, 2).saveAsCsvFile(path, options);
    return Object.values(contentsOf(path)).slice(1);
  };
  expect(await saved([{ a: 2n ** 63n }, { b: [1, 2], a: new Date(0) }])).toEqual([
    "a,b\n9223372036854775808,\n",
    'a,b\n1970-01-01T00:00:00.000Z,"[1,2]"\n',
  ]);
  expect(
    await saved(
      [
        ["a", 1],
        ["b", 2],
      ],
      { columns: ["w", "n"], bom: true },
    ),
  ).toEqual(["\ufeffw,n\na,1\n", "\ufeffw,n\nb,2\n"]);
  const risky = [{ "=h": "=1+1" }, ...["+1", "-1", "@x", "\t=x", " =x", -1, "a=b"].map((text) => ({ "=h": text }))];
  expect(await saved(risky, { escapeFormulas: true })).toEqual([
    "'=h\n'=1+1\n'+1\n'-1\n'@x\n",
    `'=h\n"'\t=x"\n' =x\n-1\na=b\n`,
  ]);
});
