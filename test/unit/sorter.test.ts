import { tmpdir } from "node:os";
import { expect, onTestFinished, test } from "vitest";
import { Codec } from "../../core/base/codec/codec.ts";
import { seededRandom } from "../../core/base/stats/random.ts";
import { Scratch } from "../../core/base/workspace/scratch.ts";
import { KeyedWriter } from "../../core/engine/shuffle/keyed-writer.ts";
import { ONE_BUCKET } from "../../core/engine/shuffle/router.ts";
import { Sorter } from "../../core/engine/shuffle/sorter.ts";

const KEYS = {
  "short strings": (random) => Math.floor(random() * 3000).toString(36),
  "strings with a long common start": (random) => `${"x".repeat(41)}${Math.floor(random() ** 4 * 1e6)}`,
  "integers of every width": (random) => Math.floor((random() - 0.5) * 2 ** (random() * 50)) + 0,
  fractions: (random) => random() * 10 - 5,
};

test.each(
  Object.keys(KEYS).flatMap((kind) => [
    [kind, 1 << 24],
    [kind, 40_000],
  ]),
)("%s are sorted stably in %i bytes", (kind, buffer) => {
  const random = seededRandom(1);
  const pairs = Array.from({ length: 20_000 }, (_, i) => [KEYS[kind](random), i < 9000 ? i : { i }]);
  const scratch = new Scratch(tmpdir());
  onTestFinished(() => scratch.close());
  const space = {
    codec: new Codec(),
    scratch,
    budget: { buffer, transfer: 8192 },
    spoolRoom: { bytes: 0 },
    discarded() {},
  };
  const sorter = new Sorter(space);
  const writer = new KeyedWriter("sort", space, ONE_BUCKET, (frame) => sorter.add(frame));
  writer.addPairs(pairs);
  writer.flush();

  const sorted = [];
  const cursor = sorter.sorted();
  for (let row = cursor.next(); row; row = cursor.next()) sorted.push([row.key(), row.value()]);
  expect(JSON.stringify(sorted)).toBe(JSON.stringify(pairs.toSorted(([a], [b]) => (a < b ? -1 : a > b ? 1 : 0))));
  expect(scratch.size > 0).toBe(buffer < 1 << 24);
});
