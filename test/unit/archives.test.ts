import { readFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { fileOf, fuzzFile, muteLogs, sc, withLog } from "../support/files.ts";
import { withWriters } from "../support/outside.ts";
import { temporaryFolder } from "../support/temporary.ts";

muteLogs();

const NUMBERS = Array.from({ length: 50 }, (_, id) => ({ id }));
const csv = (path, options?) => sc().csvFile(path, options).collect();
const lines = (path) => sc().textFile(path, 3).collect();

async function samples(context) {
  const folder = temporaryFolder();
  await sc().parallelize(NUMBERS, 3).saveAsParquetFile(join(folder, "parts"));
  withWriters(context, "test/support/writers/formats.py", "archives", folder);
  return (name) => join(folder, name);
}

test("the files in a zip or a tar read as those of a folder do", async (context) => {
  const at = await samples(context);
  const rows = [
    { id: 1, name: "a", year: 2024 },
    { id: 2, name: "b", year: 2025 },
  ];
  for (const name of ["stored.zip", "deflated.zip", "bzip2.zip", "a.tar", "a.tgz", "a.tar.bz2"]) {
    expect(await withLog(() => csv(at(name), 4)), name).toEqual([rows, expect.stringContaining("skipping README.md")]);
    expect(await csv(at(`${name}/*/a.csv`), { withPath: true })).toEqual([
      { ...rows[0], path: at(`${name}/year=2024/a.csv`) },
    ]);
    expect(
      await sc()
        .wholeTextFiles(at(`${name}/README.md`))
        .values()
        .collect(),
    ).toEqual(["# About, this\n"]);
  }
  expect(await csv(at("{stored,bzip2}.zip/year=2025"))).toEqual([rows[1], rows[1]]);
  expect(
    await sc()
      .csvFile(at("a.tgz"))
      .mapPartitions((all) => [[...all].length])
      .collect(),
  ).toEqual([2]);
  expect(await sc().binaryFiles(at("a.tgz")).keys().collect()).toEqual([at("a.tgz")]);

  const table = sc().parquetFile(at("parts.zip"));
  table.registerTempTable("t");
  expect([await table.collect(), await table.context.sql("FROM t").collect()]).toEqual([NUMBERS, NUMBERS]);

  await expect(csv(at("a.tar/b.csv"))).rejects.toThrow(/No file matches b.csv in .*a.tar. It holds README.md/);
  await expect(csv(at("lzma.zip"))).rejects.toThrow("is packed with LZMA");
  await expect(csv(at("bomb.zip"))).rejects.toThrow("bomb.zip unpacks to more than 256 MB");
  await expect(csv(fileOf("export", readFileSync(at("stored.zip"))))).rejects.toThrow("is a zip archive, not text");
  await expect(csv(fileOf("a.zip", "id\n1"))).rejects.toThrow("a.zip is cut short or damaged");

  for (const name of ["deflated.zip", "a.tar", "a.tgz"]) {
    expect(await fuzzFile(at(name), 60, (copy) => csv(copy)), name).toBeGreaterThan(3);
  }
});

test("bzip2 and snappy unpack whole, and damage is never taken for text", async (context) => {
  const at = await samples(context);
  const expected = await lines(at("plain.txt"));
  for (const name of ["one.bz2", "two.bz2", "framed.snappy"]) {
    expect(await lines(at(name)), name).toEqual(expected);
    const refused = await fuzzFile(at(name), 12, async (copy) => expect(await lines(copy)).toEqual(expected));
    expect(refused).toBeGreaterThan(8);
  }
  expect(await lines(fileOf("twice", gzipSync(Buffer.concat([gzipSync("a\n"), gzipSync("b\n")]))))).toEqual(["a", "b"]);
});

test.each([
  ["PAR1\x15\x04\x15\x00", "a Parquet file, not text. Read it with sc.parquetFile"],
  ["Obj\x01\x04\x14avro", "an Avro file"],
  ["ORC\x0a\x06\x12\x04", "an ORC file"],
  ["ARROW1\0\0\xff\xff", "an Arrow or Feather file"],
  ["\xfd7zXZ\0\0", "an xz archive"],
  ["SQLite format 3\0\x10", "an SQLite database"],
  ["\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0", "an old Office file"],
  ["\x01\x02\x03\xff\0\0\0\x04\x90\x05", "not text, but in some binary format"],
])("a binary file is refused by its format's name, whatever encoding is given (%#)", async (start, message) => {
  const bytes = Buffer.from(start, "latin1");
  for (const file of [fileOf("a.csv", bytes), fileOf("a.gz", gzipSync(bytes))]) {
    for (const reader of ["textFile", "jsonFile", "csvFile", "wholeTextFiles"]) {
      await expect(sc()[reader](file, { encoding: "windows-1252" }).count()).rejects.toThrow(message);
    }
  }
});

test("text that starts as a binary format does is still text", async () => {
  for (const text of ["ORCHID,1", "PAR1,PAR2", "BZh9 is a magic number"])
    expect(await lines(fileOf("a", text))).toEqual([text]);
});
