import { join } from "node:path";
import { z } from "lambent";
import { expect, test } from "vitest";
import { fileOf, fuzzFile, muteLogs, newPath, sc } from "../support/files.ts";
import { withWriters } from "../support/outside.ts";
import { temporaryFolder } from "../support/temporary.ts";

muteLogs();

const ROW = {
  big: -(2n ** 63n),
  text: "é😀",
  either: "x",
  raw: new Uint8Array([0, 255]),
  mood: "glad",
  again: null,
  counts: new Map([["__proto__", [1.5]]]),
  tree: { kids: [{ kids: [] }] },
  day: new Date("2025-04-03"),
  at: "2025-04-03T00:00:00.000007Z",
  local: new Date("2025-04-03T12:00Z"),
  clock: "12:30:00.000",
  price: -19.99,
  exact: "123456789012345678901.500",
  key: "00000000-0000-0000-0000-000000000007",
  count: 5,
};
const ROWS = Array.from({ length: 200 }, (_, id) => ({ id, ...ROW }));
const read = (path, options?) => sc().avroFile(path, options).collect();

test("fastavro's files read in every codec and split, and keep their types in SQL and in Parquet", async (context) => {
  const folder = temporaryFolder();
  withWriters(context, "test/support/writers/formats.py", "avro", folder);
  const at = (name) => join(folder, `${name}.avro`);
  for (const codec of ["null", "deflate", "snappy", "zstandard", "bzip2"]) {
    for (const partitions of [1, 7, 90]) expect(await read(at(codec), partitions), codec).toEqual(ROWS);
  }
  const rows = sc().avroFile(at("deflate"), 3);
  expect(await rows.mapPartitions((part) => [[...part].length > 0]).collect()).toEqual([true, true, true]);
  rows.registerTempTable("t");
  const where = `"at" > '2025-04-03' AND price < 0 AND clock = TIME '12:30'`;
  expect(await rows.context.sql(`FROM t WHERE ${where}`).collect()).toEqual(ROWS);
  const copy = newPath();
  await rows.saveAsParquetFile(copy);
  expect(await sc().parquetFile(copy).collect()).toEqual(ROWS);

  expect(await read([at("old"), at("new")], { withPath: true })).toEqual([
    { n: 1, old: true, new: null, path: at("old") },
    { n: 1.5, old: null, new: true, path: at("new") },
  ]);
  expect((await read(at("null"), { columns: ["at"], timestamps: "date" }))[0]).toEqual({ at: new Date("2025-04-03") });
  await expect(read(at("null"), { schema: z.object({ id: z.number().max(4) }) })).rejects.toThrow(
    "null.avro, record 6: id",
  );
  await expect(read(at("xz"))).rejects.toThrow("xz.avro is packed with xz");
  await expect(read(fileOf("a.avro", "id,name\n1,a\n"))).rejects.toThrow("is not an Avro file, but text");
  for (const name of ["null", "snappy", "old"])
    expect(await fuzzFile(at(name), 80, (copy) => read(copy, 2))).toBeGreaterThan(10);
});
