import { readdirSync } from "node:fs";
import { createTestContext } from "lambent/testing";
import { expect, test } from "vitest";
import { MemoryStore } from "../../core/base/ports/memory-store.ts";
import { parseTime } from "../../core/service/schedules/parse-time.ts";
import { timesBetween } from "../../core/service/schedules/times.ts";
import { entryOf, Ledger, withEntries } from "../../core/state/ledger.ts";
import { StateStore } from "../../core/state/state-store.ts";
import { temporaryFolder } from "../support/temporary.ts";

const entry = (n: number, etag = "1") => entryOf({ bucket: "b", key: `logs/${n}.json`, etag });
const range = (from: number, to: number) => Array.from({ length: to - from }, (_, i) => from + i);

test("a million files take 16 MB, and later runs write only their own", async () => {
  const state = new StateStore(new MemoryStore(), "job");
  const [first] = await withEntries(
    state,
    [],
    range(0, 1e6).map((n) => entry(n)),
  );
  expect((await state.getPart(first.part)).length).toBe(16e6);
  let segments = [first];
  for (let n = 1e6; n < 1e6 + 1000; n += 10)
    segments = await withEntries(
      state,
      segments,
      range(n, n + 10).map((each) => entry(each)),
    );
  segments = await withEntries(state, segments, [entry(7, "2")]);
  expect(segments[0]).toBe(first);
  expect(segments.length).toBeLessThan(9);

  const ledger = await Ledger.read(state, segments);
  expect(new Set(range(999_000, 1_001_000).map((n) => ledger.look(entry(n))))).toEqual(new Set(["taken"]));
  const asked = [entry(1_001_000), entry(8, "2"), entry(7, "2"), entry(7), entry(9, '"1"')];
  expect(asked.map((each) => ledger.look(each))).toEqual(["new", "rewritten", "taken", "rewritten", "taken"]);
});

test("state of a later version is refused", async () => {
  const store = new MemoryStore();
  const state = new StateStore(store, "job");
  await state.update((head) => ({ ...head, version: 2 as 1 }));
  await expect(state.read()).rejects.toThrow("has format 2");
});

test("hidden files and unfinished saves are not new, and listFiles has sizes and times", async () => {
  const folder = temporaryFolder({
    "a.txt": "abc",
    "empty.txt": "",
    ".b.txt.tmp": "x",
    "_temporary/1/part-00000": "x",
    "_lambent_unpublished-0123456789ab": "",
    "day=1/part-00000-0123456789ab.json": "{}",
    "day=1/part-00000-ba9876543210.json": "{}",
  });
  const sc = createTestContext();
  expect((await sc.newFiles(folder)).paths).toEqual([
    `${folder}/a.txt`,
    `${folder}/day=1/part-00000-ba9876543210.json`,
  ]);
  const [file] = await sc.listFiles(`${folder}/*.txt`);
  expect(file).toMatchObject({ path: `${folder}/a.txt`, size: 3 });
  expect(Math.abs(Date.now() - file.modifiedAt.getTime())).toBeLessThan(600_000);
  expect(await sc.listFiles(`${folder}/none/`)).toEqual([]);
});

test("a file whose name looks like a glob is read as itself", async () => {
  const folder = temporaryFolder({ "a[1].txt": "one", "a1.txt": "two", "b{x,y} *.txt": "three" });
  const sc = createTestContext();
  expect((await sc.textFile((await sc.newFiles(folder)).paths).collect()).sort()).toEqual(["one", "three", "two"]);
});

test.each(["textFile", "jsonFile", "csvFile", "parquetFile"])(
  "an empty batch through %s writes nothing",
  async (reader) => {
    const [sc, folder] = [createTestContext(), temporaryFolder()];
    const { paths } = await sc.newFiles(`${folder}/in`);
    for (const save of ["saveAsTextFile", "saveAsJsonFile", "saveAsCsvFile", "saveAsParquetFile"])
      await sc[reader](paths)[save](`${folder}/out`, { mode: "append" });
    expect(readdirSync(folder)).toEqual([]);
  },
);

test("bad options and large values are refused", async () => {
  const sc = createTestContext();
  expect(() => sc.newFiles("in", { maxFiles: 0 })).toThrow("maxFiles from 1");
  expect(() => sc.newFiles("in", { rewriten: "take" })).toThrow("rewriten");
  const state = await sc.state("big", "");
  expect(() => state.set("x".repeat(300_000))).toThrow("the limit is 256");
});

test("overwritePartitions replaces only the folders that are written", async () => {
  const [sc, out] = [createTestContext(), `${temporaryFolder()}/out`];
  const save = (rows: number[][]) =>
    sc
      .parallelize(
        rows.map(([day, hour, n]) => ({ day, hour, n })),
        2,
      )
      .saveAsParquetFile(out, { mode: "overwritePartitions", partitionBy: ["day", "hour"] });
  await save([
    [1, 1, 1],
    [1, 10, 2],
    [2, 1, 3],
    [1, 1, 4],
  ]);
  await save([
    [1, 1, 5],
    [3, 1, 6],
  ]);
  await save([]);
  expect((await sc.parquetFile(out).collect()).map(({ n }) => n).sort()).toEqual([2, 3, 5, 6]);
  await expect(async () => sc.range(0, 1).saveAsTextFile(out, { mode: "overwritePartitions" })).rejects.toThrow(
    "no partitionBy",
  );
});

test("a range of days has each time of a schedule once, across a change of clocks", () => {
  const timezone = "Europe/Oslo";
  const [from, to] = [parseTime("2026-03-28", timezone), parseTime("2026-03-30", timezone, { last: true })];
  expect(timesBetween({ cron: "0 0 * * *", timezone }, from, to).map((time) => new Date(time).toISOString())).toEqual([
    "2026-03-27T23:00:00.000Z",
    "2026-03-28T23:00:00.000Z",
    "2026-03-29T22:00:00.000Z",
  ]);
  for (const text of ["2026-02-30", "01/02/2026", "yesterday"]) expect(() => parseTime(text)).toThrow("is not a time");
});
