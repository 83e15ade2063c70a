import { join } from "node:path";
import fc from "fast-check";
import { z } from "lambent";
import { expect, test } from "vitest";
import { toArray } from "../../core/base/streams/flow.ts";
import { rowsOf } from "../../core/files/formats/xlsx/sheet.ts";
import { seeded } from "../support/arbitraries.ts";
import { fileOf, fuzzFile, muteLogs, sc, withLog } from "../support/files.ts";
import { withWriters } from "../support/outside.ts";
import { temporaryFolder } from "../support/temporary.ts";

muteLogs();

const ROWS = [
  {
    name: "Zoë 😀 <&>",
    count: 1.5,
    day: new Date("2025-04-03"),
    at: new Date("2025-04-03T12:30:00.001Z"),
    clock: "08:20:00.000",
    flag: true,
  },
  { name: "007", count: null, day: new Date("1950-01-01"), at: null, clock: null, flag: false },
];
const read = (path, options?) => sc().xlsxFile(path, options).collect();

test("the workbooks of openpyxl and XlsxWriter give their cells' values, and the log has every guess", async (context) => {
  const folder = temporaryFolder();
  withWriters(context, "test/support/writers/formats.py", "xlsx", folder);
  const at = (name) => join(folder, `${name}.xlsx`);
  for (const name of ["shared", "inline", "mac"]) expect(await withLog(() => read(at(name))), name).toEqual([ROWS, ""]);
  const book = at("openpyxl");
  expect(await withLog(() => read(book))).toEqual([
    ROWS,
    expect.stringMatching(/the sheet "Sales".*taking row 3 for the header/s),
  ]);
  expect(await withLog(() => read(book, { sheet: "Other", nullValue: "n/a" }))).toEqual([
    [
      { n: 1, result: null, _c2: null },
      { n: null, result: null, _c2: "late" },
    ],
    expect.stringContaining("reading null for 2 cells with no value, such as B2 (#DIV/0!)"),
  ]);
  expect(
    (await read(book, { sheet: 3, header: ["a"], skipLines: 1, types: { a: "string" } })).map(({ a }) => a),
  ).toEqual(["1", "n/a"]);
  await expect(read(book, { sheet: 3, schema: z.object({ n: z.number() }) })).rejects.toThrow(
    `sheet "Other", row 3: n: 'n/a' is not a number`,
  );
  expect((await withLog(() => read(book, { sheet: 3 })))[1]).toContain(`the column "n" has 'n/a' as text`);
  await expect(read(book, { sheet: "Sale" })).rejects.toThrow('It has "Notes", "Sales", "Other"');
  await expect(sc().csvFile(book).count()).rejects.toThrow("sc.xlsxFile");
  await expect(read(fileOf("a.xlsx", "id,name\n1,a\n"))).rejects.toThrow("is not an Excel workbook, but text");
  expect(await fuzzFile(at("shared"), 80, read)).toBeGreaterThan(10);
});

test("any text in a sheet comes back whole, however the XML is cut or prefixed", async () => {
  const book = { sheets: [], strings: [], kinds: [], from1904: false };
  const escaped = (text) => text.replace(/_(?=x)/g, "_x005F_").replace(/[^\w ]/gu, (c) => `&#${c.codePointAt(0)};`);
  const text = fc.string({
    minLength: 1,
    unit: fc.oneof(fc.constantFrom(...'<&"\n _x0041_'), fc.string({ unit: "grapheme", minLength: 1, maxLength: 1 })),
  });
  const property = fc.asyncProperty(
    fc.array(text, { minLength: 1, maxLength: 4 }),
    fc.integer({ min: 1, max: 40 }),
    async (cells, size) => {
      const cell = (each) =>
        `<x:c t="inlineStr"><x:is><x:r><x:t>${escaped(each)}</x:t></x:r><x:rPh><x:t>no</x:t></x:rPh></x:is></x:c>`;
      const xml = Buffer.from(
        `<x:worksheet><x:sheetData>\n<x:row>${cells.map(cell).join("\n")}</x:row></x:sheetData></x:worksheet>`,
      );
      const chunks = Array.from({ length: Math.ceil(xml.length / size) }, (_, i) =>
        xml.subarray(i * size, (i + 1) * size),
      );
      expect(await toArray(rowsOf(chunks, book))).toEqual([{ number: 1, cells, faults: [] }]);
    },
  );
  await fc.assert(property, seeded(300));
});
