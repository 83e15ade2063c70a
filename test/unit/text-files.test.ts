import { appendFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { createTestContext } from "lambent/testing";
import { expect, test } from "vitest";
import { seeded } from "../support/arbitraries.ts";
import { ENCODINGS } from "../support/files.ts";
import { temporaryFolder } from "../support/temporary.ts";

const fileOf = (content) => join(temporaryFolder({ "a.txt": content }), "a.txt");
const linesOf = (content, options?) => createTestContext().textFile(fileOf(content), options).collect();

test.each(Object.keys(ENCODINGS))("%s, split at every offset, gives each line once", async (encoding) => {
  for (const [text, lines] of [
    ["a\nb\nc\n", ["a", "b", "c"]],
    ["é\né\n", ["é", "é"]],
    ["a\r\nb\r\rਊ😀", ["a", "b", "", "ਊ😀"]],
  ]) {
    const bytes = ENCODINGS[encoding](text);
    for (let partitions = 1; partitions <= bytes.length; partitions++)
      expect(await linesOf(bytes, partitions)).toEqual(lines);
  }
});

test("for any text and any split the lines are those of one plain read", async () => {
  const text = fc
    .array(fc.constantFrom("a", "é", "😀", "\n", "\r", "\r\n", " ", "\u0a0d"), { maxLength: 30 })
    .map((parts) => parts.join(""));
  const property = fc.asyncProperty(
    text,
    fc.constantFrom(...Object.values(ENCODINGS)),
    fc.integer({ min: 1, max: 9 }),
    async (content, encode, partitions) => {
      const lines = content.split(/\r\n|\r|\n/);
      if (lines.at(-1) === "") lines.pop();
      expect(await linesOf(encode(content), partitions)).toEqual(lines);
    },
  );
  await fc.assert(property, seeded(150));
});

test.each([32 * 1024, 1 << 20])("a CRLF or a character cut by the end of a %i-byte chunk is whole", async (chunk) => {
  const filler = "x".repeat(chunk - 1);
  expect(await linesOf(`${filler}\r\nb`, 1)).toEqual([filler, "b"]);
  expect(await linesOf(`${filler}😀\nb`, 1)).toEqual([`${filler}😀`, "b"]);
  expect(await linesOf(`${filler}😀\nb`, 7)).toEqual([`${filler}😀`, "b"]);
});

test("text that is not UTF-8 is never misread: it is refused until its encoding is named", async () => {
  const legacy = Buffer.from("ok\ncaf\xe9 \x80\n", "latin1");
  await expect(linesOf(legacy)).rejects.toThrow(/a\.txt:2 is not valid UTF-8.*windows-1252/);
  expect(await linesOf(legacy, { encoding: "windows-1252", partitions: 3 })).toEqual(["ok", "café €"]);
  const unmarked = Buffer.from("one\ntwo", "utf16le");
  await expect(linesOf(unmarked)).rejects.toThrow('pass { encoding: "utf-16le" }');
  expect(await linesOf(unmarked, { encoding: "utf-16le", partitions: 3 })).toEqual(["one", "two"]);
  await expect(linesOf(Buffer.from([0x61, 0xc3]))).rejects.toThrow("not valid UTF-8");
  await expect(linesOf(Buffer.from("PK\x03\x04"))).rejects.toThrow("zip archive");
});

test("a line past the limit is refused", async () => {
  await expect(linesOf(Buffer.alloc(65 << 20, "x"), 1)).rejects.toThrow("a line longer than 64 MB");
});

test("files, folders, globs and lists", async () => {
  const names = [
    "a.txt",
    "b.log",
    "x,[1].txt",
    "sub/c.txt",
    "sub/deep/d.txt",
    "sub/_SUCCESS",
    ".hidden/e.txt",
    "_meta.txt",
  ];
  const root = temporaryFolder(Object.fromEntries(names.map((name) => [name, name])));
  const read = (pattern) => createTestContext().textFile(pattern.replaceAll("~", root)).collect();
  expect(await read("~")).toEqual(["a.txt", "b.log", "sub/c.txt", "sub/deep/d.txt", "x,[1].txt"]);
  expect(await read("~/*.txt")).toEqual(["a.txt", "x,[1].txt"]);
  expect(await read("~/**/?.txt")).toEqual(["a.txt", "sub/c.txt", "sub/deep/d.txt"]);
  expect(await read("~/s*")).toEqual(["sub/c.txt", "sub/deep/d.txt"]);
  expect(await read("~/_*.txt")).toEqual(["_meta.txt"]);
  expect(await read("~/b.log, ~/{a,z}.txt,~/sub/deep/")).toEqual(["b.log", "a.txt", "sub/deep/d.txt"]);
  expect(await read("file://~/x,[1].txt")).toEqual(["x,[1].txt"]);
  await expect(read("~/a.txt,~/nope")).rejects.toThrow(`There is no file or folder at ${root}/nope`);
  await expect(read("~/*.csv")).rejects.toThrow("No file matches *.csv");
  await expect(read("hdfs://name/a")).rejects.toThrow("Give a local path or s3://bucket/key");
});

test("small files share a partition, and a large one is cut by size", async () => {
  const folder = temporaryFolder(Object.fromEntries(Array.from({ length: 50 }, (_, i) => [`${i}.txt`, "line\n"])));
  expect(await createTestContext().textFile(folder).getNumPartitions()).toBe(2);
  const cut = createTestContext({ conf: { "input.splitBytes": 100 } }).textFile(fileOf("line\n".repeat(200)));
  expect([await cut.getNumPartitions(), await cut.count()]).toEqual([10, 200]);
});

test("a file that changes during the job is not read half old and half new", async () => {
  const file = fileOf("a\n");
  const lines = createTestContext().textFile(file);
  await lines.count();
  appendFileSync(file, "b\n");
  await expect(lines.count()).rejects.toThrow("changed or vanished while the job was reading it");
});

test("bytes that are not text are named by their line in the file, whichever split meets them", async () => {
  const bytes = Buffer.from(`${"good\r\n".repeat(30_000)}caf\xe9\n`, "latin1");
  for (const partitions of [1, 5]) await expect(linesOf(bytes, partitions)).rejects.toThrow("a.txt:30001 is not valid");
});

test("a prefix with 1,001 files gives 1,001 lines, and an empty _SUCCESS none", async () => {
  const files = Object.fromEntries(Array.from({ length: 1001 }, (_, i) => [`part-${i}`, `${i}`]));
  const lines = createTestContext().textFile(temporaryFolder({ ...files, _SUCCESS: "" }));
  expect(new Set(await lines.collect()).size).toBe(1001);
});
