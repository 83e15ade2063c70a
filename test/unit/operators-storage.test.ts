import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { createTestContext } from "lambent/testing";
import { describe, expect, test } from "vitest";
import { temporaryFolder } from "../support/temporary.ts";

const sc = createTestContext();

/** Six numbers in two partitions, and how many have been computed so far. */
function counted(context = sc) {
  let computed = 0;
  const rows = context.range(0, 6, { partitions: 2 }).filter(() => ++computed);
  return [rows, () => computed];
}

describe("files", () => {
  test("object files keep types and order, and other files are refused", async () => {
    const folder = temporaryFolder({ "other.txt": "some words that are not a block" });
    const rows = [
      1n,
      undefined,
      null,
      -0,
      new Date(5),
      new Map([[[1], new Set("ab")]]),
      Float32Array.of(0.5),
      { a: [Number.NaN] },
    ];
    await sc.parallelize(rows, 11).saveAsObjectFile(join(folder, "out"));
    expect(await sc.objectFile(join(folder, "out")).collect()).toStrictEqual(rows);
    await expect(sc.objectFile(join(folder, "other.txt")).count()).rejects.toThrow("not written by saveAsObjectFile");
  });

  test("wholeTextFiles and binaryFiles give each file with its path, empty ones too", async () => {
    const folder = temporaryFolder({ a: "é\r\n", b: "", _hidden: "x" });
    const named = (files) => files.map(([path, content]) => [basename(path), content]).collect();
    expect(await named(sc.wholeTextFiles(folder))).toEqual([
      ["a", "é\r\n"],
      ["b", ""],
    ]);
    expect(await named(sc.binaryFiles(folder))).toEqual([
      ["a", Uint8Array.of(195, 169, 13, 10)],
      ["b", Uint8Array.of()],
    ]);
  });

  test.each([1, 3, 8])("binaryRecords in %i partitions cuts no record", async (partitions) => {
    const bytes = Uint8Array.from({ length: 7 * 11 }, (_, i) => i);
    const folder = temporaryFolder({ bytes });
    const records = await sc.binaryRecords(folder, 7, partitions).collect();
    expect(records).toEqual(Array.from({ length: 11 }, (_, i) => bytes.slice(i * 7, i * 7 + 7)));
    await expect(sc.binaryRecords(folder, 5, partitions).count()).rejects.toThrow("Check the record length");
  });
});

describe("keeping and freeing", () => {
  test("a checkpoint with no folder stores all partitions once, outlasts unpersist and cuts the lineage", async () => {
    const [rows, computed] = counted();
    await rows
      .checkpoint()
      .map((n) => n)
      .first();
    expect([rows.isCheckpointed(), rows.getCheckpointFile(), rows.dependencies]).toEqual([true, undefined, []]);
    expect([await rows.unpersist().sum(), computed()]).toEqual([15, 6]);
  });

  test("a checkpoint with a folder leaves object files that another job can read", async () => {
    const own = createTestContext();
    own.setCheckpointDir(`${temporaryFolder()}/`);
    const rows = own.range(0, 5).checkpoint();
    await Promise.all([rows.count(), rows.sum()]);
    expect(readdirSync(rows.getCheckpointFile())).toContain("_SUCCESS");
    expect(await sc.objectFile(rows.getCheckpointFile()).collect()).toEqual([0, 1, 2, 3, 4]);
  });

  test("datasets made from a cached one follow it through unpersist", async () => {
    const [rows, computed] = counted();
    const doubled = rows.cache().map((n) => n * 2);
    expect([await doubled.sum(), await doubled.sum(), computed()]).toEqual([30, 30, 6]);
    rows.unpersist();
    expect([await doubled.sum(), computed()]).toEqual([30, 12]);
  });

  test("a task that changes its rows does not change the cache", async () => {
    const rows = sc
      .range(0, 2)
      .map((n) => [n])
      .cache();
    await rows.foreach((row) => row.pop());
    expect(await rows.collect()).toEqual([[0], [1]]);
  });

  test("cleanShuffleDependencies frees a shuffle, which is rebuilt when needed", async () => {
    const [rows, computed] = counted(createTestContext({ conf: { "shuffle.inlineBytes": 0 } }));
    const unique = rows.distinct();
    expect([await unique.sum(), await unique.sum(), computed()]).toEqual([15, 15, 6]);
    unique.cleanShuffleDependencies();
    expect([await unique.sum(), computed()]).toEqual([15, 12]);
  });
});
