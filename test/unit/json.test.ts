import { join } from "node:path";
import fc from "fast-check";
import { z } from "lambent";
import { expect, test } from "vitest";
import { toJson } from "../../core/base/codec/json.ts";
import { placeAfter } from "../../core/base/errors/place.ts";
import { parseJson } from "../../core/files/formats/json/parse.ts";
import { JsonScanner } from "../../core/files/formats/json/scanner.ts";
import { seeded } from "../support/arbitraries.ts";
import { contentsOf, ENCODINGS, fileOf, logsOf, newPath, sc } from "../support/files.ts";
import { outsideData } from "../support/outside.ts";

const read = (content, options?, name = "a.json") => sc().jsonFile(fileOf(name, content), options).collect();

test("blank lines are no records, and neighbouring ids past 2^53 stay apart", async () => {
  expect(await read('{"a":1}\n\n{"a":2}')).toEqual([{ a: 1 }, { a: 2 }]);
  const ids = sc().jsonFile(
    fileOf("a.json", '{"id":15793596808644609}\n{"id":15793596808644608}\n{"id":9007199254740991}'),
  );
  expect(
    (
      await ids
        .map(({ id }) => id)
        .distinct()
        .collect()
    ).sort(),
  ).toEqual([15793596808644608n, 15793596808644609n, 2 ** 53 - 1]);
  const text = '{"a":"12345678901234567890\\"","__proto__":[-12345678901234567890,1e20,12345678901234567890.5]}';
  expect(Object.values(parseJson(text))).toEqual([
    '12345678901234567890"',
    [-12345678901234567890n, 1e20, 12345678901234567000],
  ]);
});

test("the JSON files of Spark's tests", async (context) => {
  const folder = outsideData(context, "spark-sql-test-data");
  const rows = (name) => sc().jsonFile(join(folder, name), 3).collect();
  const first = { firstName: "Chris", lastName: "Baird" };
  expect(await rows("utf16WithBOM.json")).toEqual([first, { firstName: "Doug", lastName: "Rood" }]);
  for (const name of ["utf16LE.json", "utf32BEWithBOM.json"]) expect(await rows(name)).toEqual([first]);
  expect((await rows("with-array-fields.json")).map(({ ints }) => ints[3])).toEqual([14, 24, 34]);
  expect((await rows("with-map-fields.json")).slice(3)).toEqual([{ id: 4, intervals: {} }, { id: 5 }]);
});

const value = fc.oneof(
  fc
    .jsonValue({ maxDepth: 2, stringUnit: fc.constantFrom(...'a"\\,]}[{é😀\n') })
    .filter((each) => !/\d{16}|-0/.test(toJson(each)))
    .map((each) => JSON.parse(toJson(each))),
  fc.bigInt({ min: 2n ** 53n, max: 2n ** 90n }).map((id) => [-id, `${id}`, id]),
);
const records = fc.array(
  value.map((v) => ({ v })),
  { maxLength: 6 },
);

test("for any records, layout, encoding and split the rows are the same", async () => {
  const layouts = [
    (texts, end) => texts.join(end),
    (texts, end) => `${end} ${texts.join(`${end}\t${end}`)}${end}`,
    (texts) => `[${texts}]`,
    (texts, end) => `[${end}${texts.join(`,${end}`)}${end}]${end}`,
    (texts, end) => texts.map((text) => `{${end}  ${text.slice(1, -1)}${end}}`).join(end),
  ];
  const choices = [layouts, ["\n", "\r\n", "\r"], Object.values(ENCODINGS), [1, 2, 5, 11]].map((all) =>
    fc.constantFrom(...all),
  );
  const property = fc.asyncProperty(records, ...choices, async (rows, layout, end, encode, partitions) => {
    expect(await read(encode(layout(rows.map(toJson), end)), partitions)).toEqual(rows);
  });
  await fc.assert(property, seeded(120));
});

test("fuzzed arrays are accepted just when JSON.parse accepts them, wherever the text is cut", () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.constantFrom(...'"\\,[]{} \n1', "")), { maxLength: 2 });
  const attempt = (parse) => {
    try {
      return parse();
    } catch (error) {
      expect(error.name).toMatch(/SyntaxError|LambentError/);
      return "refused";
    }
  };
  const property = fc.property(records, edits, fc.nat(), (rows, changes, cut) => {
    const characters = [...toJson(rows).slice(1)];
    for (const [at, character] of changes) characters[at % characters.length] = character;
    const text = `[${characters.join("")}`;
    const scanned = () => {
      const items = [];
      const scanner = new JsonScanner(placeAfter("a", 0), (item) => items.push(JSON.parse(item)));
      for (const piece of [text.slice(0, cut % text.length), text.slice(cut % text.length)]) scanner.feed(piece);
      scanner.end();
      return items;
    };
    expect(attempt(scanned)).toEqual(attempt(() => JSON.parse(text)));
  });
  fc.assert(property, seeded(1500));
});

test("lines that are arrays are told from one array, and what is written is read back", async () => {
  expect(await read('["a",1]\n["b",2]')).toEqual([
    ["a", 1],
    ["b", 2],
  ]);
  expect(await read('["a",1]\n')).toEqual(["a", 1]);
  expect(await read('["a",1]\n', { multiLine: false })).toEqual([["a", 1]]);
  expect(await read("[\n1,\n2\n]", {}, "a.jsonl")).toEqual([1, 2]);
  const path = newPath();
  await sc()
    .parallelize([["a", 2n ** 64n], { at: new Date(0), set: new Set([1]) }, "text"], 3)
    .saveAsJsonFile(path);
  expect(await sc().jsonFile(path).collect()).toEqual([
    ["a", 2n ** 64n],
    { at: "1970-01-01T00:00:00.000Z", set: [1] },
    "text",
  ]);
});

test("a bad record is named by its line in the file, in any split and however it is read", async () => {
  const file = fileOf("a.json", `${'{"n":1}\r\n\n'.repeat(500)}{"n":oops}\n{"n":2}`);
  for (const partitions of [1, 7]) {
    const rows = sc().jsonFile(file, partitions);
    for (const dataset of [rows, rows.mapPartitions((part) => part)])
      await expect(dataset.count()).rejects.toThrow(/a\.json:1001: not valid JSON.*oops.*rejects.*\n.*json\.test\.ts/);
  }
  await expect(read('{"n":\n{"n":1}')).rejects.toThrow("a.json:1: not valid JSON");
  await expect(read('[\n{"n":1},\n{"n"}\n]')).rejects.toThrow("a.json:3: not valid JSON");
  await expect(read('[\n{"n":1},\n{"n":2}')).rejects.toThrow("a.json:3 is not valid JSON: the file ends before");
});

test("records past the limits are refused", async () => {
  await expect(read(`{"a":${"[".repeat(1e5)}${"]".repeat(1e5)}}`)).rejects.toThrow("nested more than 400 levels");
  await expect(read(`{"a":1${"0".repeat(1e6)}}`)).rejects.toThrow("too large for a double");
  await expect(read(`["${"x".repeat(65 << 20)}"]`, 1)).rejects.toThrow("a.json:1 starts a record longer than 64 MB");
});

test("a zod schema types and checks the rows", async () => {
  const schema = z.object({ id: z.bigint(), seen: z.array(z.date()).default([]) });
  expect(await read('{"id":1,"seen":["2025-04-03"],"x":0}\n{"id":12345678901234567890}', { schema })).toEqual([
    { id: 1n, seen: [new Date("2025-04-03")] },
    { id: 12345678901234567890n, seen: [] },
  ]);
  await expect(read('{"id":1}\n{"id":2,"seen":["03/04/2025"]}', { schema })).rejects.toThrow(
    "a.json:2: seen.0: Invalid input",
  );
  expect(() => sc().jsonFile("a", { schema: { id: "long" } })).toThrow("a zod schema");
});

test("rejects are counted and written once, under retries and whatever the actions read", async () => {
  const lines = Array.from({ length: 100 }, (_, n) => (n % 25 === 24 ? `{"n":${n}` : `{"n":${n}}`));
  const [context, folder, file] = [sc({ conf: { "task.attempts": 2 } }), newPath(), fileOf("a.json", lines.join("\n"))];
  const tries = new Map();
  // Fails the first attempt of the pass that counts, and of the one that writes.
  const flaky = ({ n }) => {
    if (n === 50 && [1, 3].includes(tries.set(n, (tries.get(n) ?? 0) + 1).get(n))) throw new Error("flaky");
    return n !== 7;
  };
  const count = context.longAccumulator();
  const rows = context.jsonFile(file, {
    partitions: 3,
    schema: z.object({ n: z.number() }).refine(flaky),
    rejects: { folder, count },
  });
  await logsOf(async () => {
    expect(await Promise.all([rows.first(), rows.count()])).toEqual([{ n: 0 }, 95]);
    expect([await rows.count(), count.value, tries.get(50) > 4]).toEqual([95, 5, true]);
  });
  const rejects = await context.jsonFile(folder).collect();
  expect(rejects.map(({ line }) => line)).toEqual([8, 25, 50, 75, 100]);
  expect(rejects[4]).toEqual({ file, line: 100, reason: expect.stringContaining("not valid JSON"), record: '{"n":99' });
  const none = newPath();
  await read("{}", { rejects: none });
  expect(contentsOf(none)).toEqual({ _SUCCESS: "" });
});
