import fc from "fast-check";
import { expect, test } from "vitest";
import { usedFields } from "../../core/engine/planning/used-fields.ts";
import { knownLine } from "../../core/files/formats/csv/known-lines.ts";
import { CsvParser, isBlank } from "../../core/files/formats/csv/parser.ts";
import { parseJson } from "../../core/files/formats/json/parse.ts";
import { ShapedLines } from "../../core/files/formats/json/shaped-lines.ts";
import { evidenceOf, isSettled, NO_EVIDENCE } from "../../core/files/formats/schema/evidence.ts";
import { z } from "../../index.ts";
import { seeded } from "../support/arbitraries.ts";
import { fileOf, logsOf, sc } from "../support/files.ts";

const digits = (minLength, maxLength) => fc.string({ unit: fc.constantFrom(..."0019"), minLength, maxLength });
const number = fc
  .tuple(
    fc.constantFrom("", "-"),
    digits(0, 20),
    fc.constantFrom("", "."),
    digits(0, 18),
    fc.constantFrom("", "", "", "e5", "E-7", "e+400", "e"),
  )
  .map((parts) => parts.join(""));

test("a JSON line of a known shape is read as the parser reads it, or left to the parser", () => {
  const text = fc.array(
    fc.constantFrom("abcd", "é", "😀", "\\n", '\\"', "\\\\", "\\ud800", "\\u00", "\\", '"', "\t", "\x7f", "]", "#!"),
  );
  const value = fc.oneof(
    number,
    text.map((parts) => `"${parts.join("")}"`),
    fc.constantFrom("null", "true", "false", "fals", "nul", "", "[", "{]", "[9007199254740993]", '["}"]'),
    fc.json({ maxDepth: 2 }),
  );
  const line = fc
    .tuple(value, value, value, fc.constantFrom("", " "), fc.constantFrom("}", "}", "}", "}x", "", ',"d":1}'))
    .map(([a, b, c, space, end]) => `{"a":${space}${a},${space}"__proto__":{"é\\"":${b}},"":${c}${end}`);
  let taken = 0;
  const isAlike = (lines, lineEnd) => {
    const shaped = new ShapedLines();
    while (!shaped.isUseful) shaped.learn(JSON.parse('{"a":1,"__proto__":{"é\\"":1},"":1}'));
    let next = 0;
    const onRow = (row, start) => {
      const parsed = parseJson(lines[next]);
      expect([Object.entries(row), shaped.lineAt(start)]).toEqual([Object.entries(parsed), lines[next++]]);
      taken++;
    };
    shaped.read(lines.join(lineEnd), onRow, (other) => expect(other).toBe(lines[next++]));
    expect(next).toBe(lines.length);
  };
  fc.assert(fc.property(fc.array(line), fc.constantFrom("\n", "\r\n", "\r"), isAlike), seeded(3000));
  expect(taken).toBeGreaterThan(500);
});

test("a long JSON file has the same rows, and the same lines in its errors", async () => {
  const rows = Array.from({ length: 9000 }, (_, id) =>
    id % 50 > 0 ? { id, name: `n${id}`, at: { x: id / 8 } } : { id },
  );
  const text = rows.map((row) => JSON.stringify(row)).join("\r\n");
  expect(await sc().jsonFile(fileOf("a.json", text)).collect()).toEqual(rows);
  const picked = sc()
    .jsonFile(fileOf("a.json", text))
    .map((row) => [row.id, row.at]);
  expect(await picked.collect()).toEqual(rows.map(({ id, at }) => [id, at]));
  const [broken, schema] = [fileOf("b.json", text.replace('"n8001"', "n")), z.object({ id: z.number().max(8000) })];
  await expect(
    sc()
      .jsonFile(broken)
      .map(({ id }) => id)
      .count(),
  ).rejects.toThrow("b.json:8002: not valid JSON");
  await expect(sc().jsonFile(fileOf("c.json", text), { schema }).count()).rejects.toThrow(/c\.json:8002: id: .*n8001/);
});

test("a CSV line that is known is one full record that changes no column's type", () => {
  const value = fc.oneof(
    number,
    digits(1, 4),
    fc.constantFrom("", " ", "true", "TRUE", "x", "1.5", "0.234", "1,5", "NA", 'a"b', "\r"),
  );
  const field = value.chain((text) => fc.constantFrom(text, text, `"${text.replaceAll('"', '""')}"`));
  let taken = 0;
  const changesNothing = (earlier, fields, separator, mark) => {
    const proofOf = (text) => (text === null || text === "NA" ? NO_EVIDENCE : evidenceOf(text, separator, mark));
    const [evidence, line] = [earlier.map(proofOf), `${fields.join(separator)}\n`];
    if (!knownLine(evidence, proofOf, { separator, nullValue: "NA" }).test(line)) return;
    const records = [];
    new CsvParser({ separator, quote: '"' }, (found, _, problem) => {
      records.push([
        found.map((text, i) => (isSettled(evidence[i]) ? evidence[i] : proofOf(text) & evidence[i])),
        problem,
        isBlank(found),
      ]);
    }).feed(line);
    expect(records).toEqual([[evidence, undefined, false]]);
    taken++;
  };
  const dialect = [fc.constantFrom(...",;|\t"), fc.constantFrom(undefined, ".", ",")];
  fc.assert(fc.property(fc.tuple(value, value), fc.tuple(field, field), ...dialect, changesNothing), seeded(3000));
  expect(taken).toBeGreaterThan(300);
});

test("a value late in a long CSV file still decides its column's type, and is named with its line", async () => {
  const lines = Array.from(
    { length: 30_000 },
    (_, id) =>
      `${id},${id === 29_000 ? "0.5" : id},${id === 25_000 ? "n/a" : id},${id % 999 ? "x" : '"two\n1,2,3,lines"'}`,
  );
  const table = sc().csvFile(fileOf("t.csv", `a,b,c,d\n${lines.join("\n")}\n`));
  const logs = await logsOf(async () => {
    expect([await table.inferSchema(), await table.count()]).toEqual([
      { a: "long", b: "double", c: "string", d: "string" },
      30_000,
    ]);
  });
  expect(logs.join()).toContain('t.csv:25028: the column "c" is read as text');
});

test.each([
  ["({ a, b: c }) => a + c", "a,b"],
  ["r => r.a + r?.b.length + r.c.trim()", "a,b,c"],
  ["(row) => ({ ...row.a, rows: 1 })", "a"],
  ["(r) => 1", ""],
  ...["(r) => r", "(r) => ({ r })", "(r) => ({ ...r })", "(r) => r[k]", "(r) => f(r.a, r)", "(r) => 'a' in r"].map(
    (fn) => [fn],
  ),
  ...["(r) => r.hasOwnProperty('a')", "(r) => r.ab()", "(r) => r.naïve", "(r) => r.a\\u0062", "(r) => eval(k)"].map(
    (fn) => [fn],
  ),
  ...[
    "({ a, ...rest }) => rest",
    "({ a = f() }) => a",
    "({ [k]: a }) => a",
    "(...r) => r.length",
    "(r, s = r) => s",
  ].map((fn) => [fn]),
  ["function (r) { return arguments[0]; }"],
  ["((r) => r.a).bind(null)"],
])("the fields that %s reads are %s", (source, expected) => {
  const fn = new Function(`return ${source}`)();
  const fieldsOf = (...kinds) => usedFields(kinds.map((kind) => ({ kind, fn })));
  for (const found of [fieldsOf("map"), fieldsOf("filter", "flatMap")])
    expect(found && [...found].join()).toBe(expected);
  expect([fieldsOf(), fieldsOf("filter"), fieldsOf("keyBy", "map")]).toEqual([undefined, undefined, undefined]);
});
