import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { createTestContext } from "lambent/testing";
import { expect, test } from "vitest";
import { seeded } from "../support/arbitraries.ts";
import { temporaryFolder } from "../support/temporary.ts";

function edgesIn(content, options?, name = "edges.txt") {
  const graph = createTestContext().edgeListFile(join(temporaryFolder({ [name]: content }), name), options);
  return graph.edges.map(({ srcId, dstId, attr }) => [srcId, dstId, attr]).collect();
}

test.each([
  ["spaces", "1 2\n3 -4\n"],
  ["tabs and CRLF", "1\t2\r\n3\t-4\r\n"],
  ["commas and CR, with no last line end", "1,2\r3, -4"],
  ["semicolons, quotes and empty rows", '"1";"2"\n;\n3;-4;\n'],
  ["comments, blank lines and stray blanks", "# from to\n% more\n\n  1   2  \n \t\n  # indented\n+3\t -04\n"],
  ["a spreadsheet's first line and floats", "sep=;\n1.0;2.0\n3.00;-4.0\n"],
  ["further columns", "1 2 0,5 x\n3\t-4\t1234567890\n"],
  ["a byte-order mark", "\ufeff1 2\n3 -4\n"],
  ["UTF-16", Buffer.from("\ufeff1 2\r\n3 -4\r\n", "utf16le")],
])("an edge list with %s reads like a clean one, however it is split", async (_, content) => {
  for (const partitions of [1, 2, 5, content.length])
    expect(await edgesIn(content, partitions)).toEqual([
      [1, 2, 1],
      [3, -4, 1],
    ]);
});

test("ids stay exact past 2^53", async () => {
  expect(await edgesIn("9007199254740991 9007199254740993\n-9223372036854775808 0009007199254740991\n")).toEqual([
    [2 ** 53 - 1, 2n ** 53n + 1n, 1],
    [-(2n ** 63n), 2 ** 53 - 1, 1],
  ]);
});

test("weights, names, a header, orientation and gzip", async () => {
  expect(await edgesIn("1 2 0.5\n2;3;1,25\n3,1,2e3\n1 3 0,5", { weighted: true })).toEqual([
    [1, 2, 0.5],
    [2, 3, 1.25],
    [3, 1, 2000],
    [1, 3, 0.5],
  ]);
  const names = '# cities\nfrom,to\nNew York,"Paris, TX"\n007 7\n';
  expect(await edgesIn(names, { ids: "string", header: true })).toEqual([
    ["New York", "Paris, TX", 1],
    ["007", "7", 1],
  ]);
  expect(await edgesIn(gzipSync("10 9\n"), { canonicalOrientation: true }, "edges.txt.gz")).toEqual([[9, 10, 1]]);
});

test.each([
  ["1 2\n".repeat(50).concat("7\n"), { partitions: 4 }, /edges\.txt:51: '7' is not an edge: an edge needs two ids/],
  ["src,dst\n1,2\n", {}, /edges\.txt:1: .*'src' is not an integer.*header: true.*ids: "string"/],
  ["1 2\r\n1.5 2\r\n", {}, /edges\.txt:2: .*'1\.5' is not an integer/],
  ["1,,2\n", {}, /edges\.txt:1: .*needs two ids/],
  ["1 2 3\n1 2\n", { weighted: true }, /edges\.txt:2: .*third column must be a number/],
  ["1;2;1,250\n", { weighted: true }, /edges\.txt:1: .*written as in 1234\.5/],
])("a bad line is named (%#)", async (content, options, message) => {
  await expect(edgesIn(content, options)).rejects.toThrow(message);
});

test("any ids, layout and split give the edges that were written", async () => {
  const id = fc.oneof(
    fc.bigInt(-99n, 99n),
    fc.bigInt(2n ** 53n - 3n, 2n ** 53n + 3n),
    fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n),
  );
  const line = fc.record({
    ids: fc.tuple(id, id),
    before: fc.constantFrom("", " ", "\n", "# 1 2\n", "%\r\n"),
    between: fc.constantFrom(" ", "   ", "\t", ",", ", ", ";"),
    after: fc.constantFrom("\n", "\r\n", "\r", " \n"),
  });
  const exact = (n) => (Number.isSafeInteger(Number(n)) ? Number(n) : n);
  const lines = fc.array(line, { minLength: 1 });
  const property = fc.asyncProperty(lines, fc.integer({ min: 1, max: 9 }), async (written, partitions) => {
    const text = written.map(({ ids, before, between, after }) => before + ids.join(between) + after).join("");
    expect(await edgesIn(text, partitions)).toEqual(written.map(({ ids }) => [...ids.map(exact), 1]));
  });
  await fc.assert(property, seeded(100));
});

test("fuzzed text gives the same edges in any split, or names a line", async () => {
  const unit = fc.constantFrom("1 2\n", "1 2\n", "7", "0", ...'-+.,; \t\r\n"#xé');
  const property = fc.asyncProperty(fc.string({ unit }), fc.integer({ min: 2, max: 9 }), async (text, partitions) => {
    const outcome = (count) =>
      edgesIn(text, count).catch(({ message }) => {
        expect(message).toMatch(/edges\.txt:\d+: /);
        return "refused";
      });
    expect(await outcome(partitions)).toEqual(await outcome(1));
  });
  await fc.assert(property, seeded(200));
});
