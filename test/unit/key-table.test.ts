import fc from "fast-check";
import { expect, test } from "vitest";
import { ClassRegistry } from "../../core/base/codec/class-registry.ts";
import { KeyEncoder } from "../../core/base/keys/key-encoder.ts";
import { KeyBatch } from "../../core/engine/shuffle/key-batch.ts";
import { KeyTable } from "../../core/engine/shuffle/key-table.ts";
import { seeded } from "../support/arbitraries.ts";

const encoder = new KeyEncoder(new ClassRegistry());

/** The bytes end with the last key, as those of a frame may. */
function numbers(table: KeyTable, keys: unknown[], insert = true) {
  const batch = new KeyBatch();
  batch.encode(
    keys.map((key) => [key, 0]),
    encoder,
    "test",
  );
  table.lookUp(Uint8Array.from(batch.keys.written()), batch, insert);
  return [...batch.ids.subarray(0, keys.length)];
}

test("numbers keys as a Map would, on both sides of the length that fits a slot", () => {
  const text = fc.string({ unit: fc.constantFrom("a", "b", "\0"), maxLength: 14 });
  const key = fc.oneof(text, fc.integer(), fc.tuple(text, fc.nat(2)));
  const property = fc.property(fc.array(fc.array(key, { maxLength: 200, size: "max" })), (batches) => {
    const [table, seen] = [new KeyTable(), new Map<string, number>()];
    for (const keys of batches) {
      const texts = keys.map((each) => JSON.stringify(each));
      expect(numbers(table, keys, false)).toEqual(texts.map((each) => seen.get(each) ?? -1));
      for (const each of texts) if (!seen.has(each)) seen.set(each, seen.size);
      expect(numbers(table, keys)).toEqual(texts.map((each) => seen.get(each)));
    }
  });
  fc.assert(property, seeded(60));
});

test("long keys whose hashes collide stay apart", () => {
  // Among this many, some pairs share all 32 bits.
  const keys = Array.from({ length: 300_000 }, (_, i) => `a key that is long ${Math.imul(i, 2654435761)}`);
  const table = new KeyTable();
  expect(numbers(table, keys).every((number, i) => number === i)).toBe(true);
  expect(numbers(table, keys.slice(-2), false)).toEqual([299_998, 299_999]);
});
