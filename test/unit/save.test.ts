import { readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { DiskStore } from "../../local/disk-store.ts";
import { contentsOf, newPath, sc } from "../support/files.ts";
import { temporaryFolder } from "../support/temporary.ts";

const OLD = { _SUCCESS: "", "k=1/part-00000": "c\n", "part-00000": "a\n", "part-00001": "b\n" };
const linesIn = async (folder) => (await sc().textFile(folder).collect()).sort();

test("a folder that exists is refused unless a mode says otherwise", async () => {
  const folder = temporaryFolder(OLD);
  const rows = sc().parallelize(["x"]);
  await expect(rows.saveAsTextFile(folder)).rejects.toThrow('{ mode: "overwrite" }');
  await expect(rows.saveAsTextFile(join(folder, "part-00000"), { mode: "overwrite" })).rejects.toThrow("is a file");
  expect(() => rows.saveAsTextFile(folder, { mode: "replace" })).toThrow("the mode");
  vi.spyOn(process, "cwd").mockReturnValueOnce(join(folder, "k=1"));
  await expect(sc().parallelize(["x"]).saveAsTextFile("..", { mode: "overwrite" })).rejects.toThrow(
    "holds the working folder",
  );
  expect(contentsOf(folder)).toEqual(OLD);
});

test("overwrite replaces everything, even when the job reads that folder", async () => {
  const [folder, linked] = [temporaryFolder(OLD), temporaryFolder({ kept: "d\n" })];
  symlinkSync(linked, join(folder, "link"));
  await sc()
    .textFile(folder)
    .map((line) => line.toUpperCase())
    .coalesce(1)
    .saveAsTextFile(folder, { mode: "overwrite" });
  expect(readdirSync(folder)).toEqual(["_SUCCESS", expect.stringMatching(/^part-00000-\w{12}$/)]);
  expect([await linesIn(folder), contentsOf(linked)]).toEqual([["A", "B", "C", "D"], { kept: "d\n" }]);
});

test("a failed overwrite leaves the old data whole, whether a task fails or the publishing does", async () => {
  const folder = temporaryFolder(OLD);
  const failing = sc()
    .textFile(folder, 3)
    .map((line) => (line === "b" ? JSON.parse("{") : line));
  await expect(failing.saveAsTextFile(folder, { mode: "overwrite" })).rejects.toThrow("SyntaxError");
  expect(contentsOf(folder)).toEqual(OLD);

  const { move } = DiskStore.prototype;
  const moves = vi.spyOn(DiskStore.prototype, "move").mockImplementation(async function (from, to) {
    if (to.includes("part-00002")) throw new Error("The disk has gone.");
    return move.call(this, from, to);
  });
  onTestFinished(() => moves.mockRestore());
  await expect(sc().range(0, 4, { partitions: 4 }).saveAsTextFile(folder, { mode: "overwrite" })).rejects.toThrow(
    "has gone",
  );
  expect(contentsOf(folder)).toEqual(OLD);
});

test("appends never collide, from one job or from several at once", async () => {
  const [folder, one] = [temporaryFolder(OLD), sc()];
  const append = (context, line) => context.parallelize([line], 1).saveAsTextFile(folder, { mode: "append" });
  await Promise.all([append(one, "1"), append(one, "2"), append(sc(), "3"), append(sc(), "4")]);
  expect(await linesIn(folder)).toEqual([..."1234abc"]);
  expect(contentsOf(folder)).toMatchObject(OLD);
  expect(readdirSync(folder)).not.toContain("_temporary");
});

test.each(["Json", "Csv", "Parquet"])(
  "partitionBy writes %s into folders, which are read as columns",
  async (format) => {
    const places = ["../..", "a/b=c%41, *", "_x", "", null, "007", "é\n", "__HIVE_DEFAULT_PARTITION__"];
    const rows = Array.from({ length: 400 }, (_, n) => ({ n, year: 2020 + (n % 2), _place: places[n % 8] }));
    const [context, path] = [sc({ conf: { "task.bufferBytes": "64k" } }), newPath()];
    await context.parallelize(rows, 2)[`saveAs${format}File`](path, { partitionBy: ["year", "_place"] });
    expect(readdirSync(path)).toEqual(["_SUCCESS", "year=2020", "year=2021"]);
    const read = (where, options?) => context[`${format.toLowerCase()}File`](where, options).sortBy(({ n }) => n);
    expect(await read(path).collect()).toEqual(rows);
    expect(await read(`${path}/year=2021/*/*`).first()).toEqual({ n: 1, _place: places[1] });
    expect(await read(`${path}/year=202[1]`, { types: { year: "string" } }).first()).toEqual({
      ...rows[1],
      year: "2021",
    });
  },
);

test("partitionBy refuses what cannot be a folder", async () => {
  const save = (rows, partitionBy = "k") => sc().parallelize(rows, 1).saveAsJsonFile(newPath(), { partitionBy });
  await expect(save([{ k: [1] }])).rejects.toThrow("which is no name");
  await expect(save([{ k: "x".repeat(300) }])).rejects.toThrow("too long");
  await expect(save(Array.from({ length: 12_000 }, (_, k) => ({ k })))).rejects.toThrow("more than 11000 folders");
  await expect(save([{ k: 1 }], "key")).rejects.toThrow('no column "key"');
});
