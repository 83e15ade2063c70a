import fc from "fast-check";
import { expect, test } from "vitest";
import { resolveSettings } from "../../core/engine/planning/settings.ts";
import { splitFiles, thin } from "../../core/files/splitting.ts";
import { createTestContext } from "../../local/testing.ts";
import { seeded } from "../support/arbitraries.ts";
import { temporaryFolder } from "../support/temporary.ts";

const filesOf = (sizes: number[]) => sizes.map((size, i) => ({ key: `${i}`, size, etag: "" }));
const lengthOf = (ranges) => ranges.reduce((sum, { start, end }) => sum + end - start, 0);

test("partitions hold every byte of every file once, in order", () => {
  const sizes = fc.array(fc.oneof(fc.nat(3), fc.nat(300)), { maxLength: 12 });
  const property = fc.property(sizes, fc.integer({ min: 1, max: 200 }), (sizes, most) => {
    const settings = resolveSettings({ "input.splitBytes": most }, 3, 1024);
    const ranges = splitFiles(filesOf(sizes), ({ size }) => size % 5 > 0, settings).flat();
    const reached = [];
    for (const { file, start, end } of ranges) {
      expect([start, reached.length <= +file.key + 1]).toEqual([reached[file.key] ?? 0, true]);
      reached[file.key] = end;
    }
    expect(reached).toEqual(sizes);
  });
  fc.assert(property, seeded(300));
});

test("files of an awkward size still make whole waves of even partitions", () => {
  const partitions = splitFiles(filesOf(Array(1000).fill(1e9)), () => true, resolveSettings({}, 800, 2048));
  expect(partitions).toHaveLength(1600);
  expect(Math.max(...partitions.map(lengthOf))).toBeLessThan(1.01 * 625e6);
});

test("equal files are sampled in different places", () => {
  const [file] = filesOf([64e6]);
  const samples = [0, 1, 2, 3].flatMap((partition) => thin({ file, start: 0, end: file.size }, partition));
  expect(new Set(samples.map(({ start }) => start)).size).toBe(32);
  expect(Math.max(...samples.map(({ end }) => end))).toBeLessThanOrEqual(file.size);
});

test("a sort of a large file, which is sampled in short stretches, has even partitions", async () => {
  const lines = Array.from({ length: 100_000 }, (_, i) => String((i * 7919) % 100_000).padStart(99, "0"));
  const folder = temporaryFolder({ "lines.txt": lines.join("\r\n") });
  const sorted = createTestContext().textFile(folder, 2).sortBy(Number, { partitions: 4 });
  const parts = await sorted.map(Number).glom().collect();
  expect(parts.flat().every((n, i) => n === i)).toBe(true);
  expect(parts.map(({ length }) => Math.abs(length - 25_000) < 8000)).toEqual([true, true, true, true]);
});
