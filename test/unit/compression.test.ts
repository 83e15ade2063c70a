import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { compressor } from "../../core/files/compression/codecs.ts";
import { ENCODINGS, fileOf, newPath, sc } from "../support/files.ts";

const zstd = await compressor("zstd");
const PACKERS = [
  ["gzip", "gz", gzipSync],
  ["zstd", "zst", zstd],
];
const LINES = Array.from({ length: 40_000 }, (_, n) => `${n},é${(n * 7919) % 1009}`);

test.each(PACKERS)("%s in many pieces is read whole, whatever the file is named", async (_, extension, pack) => {
  const bytes = ENCODINGS["utf-16le"](LINES.join("\r\n"));
  const packed = Buffer.concat(
    [bytes.subarray(0, 1), bytes.subarray(1, 70_001), Buffer.alloc(0), bytes.subarray(70_001)].map((piece) =>
      pack(piece),
    ),
  );
  for (const name of [`a.${extension}`, "a"]) {
    const lines = sc().textFile(fileOf(name, packed), 3);
    expect((await lines.mapPartitions((part) => part).collect()).join()).toBe(LINES.join());
    expect(await lines.first()).toBe(LINES[0]);
  }
  const file = fileOf("a.csv", pack(Buffer.from('a;b\n"1\n2";2,5')));
  expect(await sc().csvFile(file, 4).collect()).toEqual([{ a: "1\n2", b: 2.5 }]);
  expect(await sc().wholeTextFiles(file).values().first()).toMatch(/^a;b/);
  await expect(
    sc()
      .jsonFile(fileOf("a.json", pack(Buffer.from("{}\n{}\n{"))))
      .count(),
  ).rejects.toThrow("a.json:3: ");
});

test.each(PACKERS)(
  "%s that is cut short, or has something else after it, is refused",
  async (kind, extension, pack) => {
    const packed = pack(Buffer.from(LINES.join("\n")));
    for (const bytes of [
      packed.subarray(0, 9000),
      packed.subarray(0, -1),
      Buffer.concat([packed, Buffer.from("trailing text")]),
    ]) {
      const lines = sc().textFile(fileOf(`a.${extension}`, bytes));
      await expect(lines.count()).rejects.toThrow(`a.${extension} is cut short or damaged (${kind}: `);
    }
  },
);

test.each(PACKERS)("writers pack with %s, empty parts too", async (compression, extension) => {
  const [text, csv] = [newPath(), newPath()];
  const long = LINES.map((line) => line.repeat(4));
  await sc()
    .parallelize([long, []], 2)
    .flatMap((part) => [...part])
    .saveAsTextFile(text, { compression });
  expect(readdirSync(text)).toEqual(["_SUCCESS", `part-00000.${extension}`, `part-00001.${extension}`]);
  expect((await sc().textFile(text).collect()).join() === long.join()).toBe(true);
  await sc()
    .parallelize([{ a: 1 }], 1)
    .saveAsCsvFile(csv, { compression });
  expect(await sc().csvFile(csv).collect()).toEqual([{ a: 1 }]);
  if (compression === "gzip")
    expect(gunzipSync(readFileSync(join(csv, "part-00000.csv.gz"))).toString()).toBe("a\n1\n");
});
