import fc from "fast-check";
import { expect, test } from "vitest";
import { ByteReader, ByteWriter } from "../../core/base/codec/bytes.ts";
import { ClassRegistry } from "../../core/base/codec/class-registry.ts";
import { hashBytes } from "../../core/base/keys/hash.ts";
import { readKey } from "../../core/base/keys/key-decoder.ts";
import { KeyEncoder } from "../../core/base/keys/key-encoder.ts";
import { HashPartitioner } from "../../core/engine/lineage/partitioner.ts";
import { anyBigint, anyNumber, anyString, anyValue, seeded } from "../support/arbitraries.ts";

const encoder = new KeyEncoder(new ClassRegistry());
const order = (a, b) => Buffer.compare(encoder.bytesOf(a), encoder.bytesOf(b));
const plainOrder = (a, b) => (a < b ? -1 : a > b ? 1 : 0);

test("numbers and bigints sort together as numbers, and strings by UTF-16 unit", () => {
  const numeric = fc.oneof(
    anyNumber.filter((n) => !Number.isNaN(n)),
    anyBigint,
  );
  for (const kind of [numeric, anyString]) {
    fc.assert(
      fc.property(kind, kind, (a, b) => order(a, b) === plainOrder(a, b)),
      seeded(5000),
    );
  }
});

test("arrays sort element by element, the shorter first", () => {
  const list = fc.array(fc.constantFrom("", "a", "a\0", "ab", "b"), { maxLength: 3 });
  const expected = (a, b) =>
    a.length === 0 || b.length === 0
      ? Math.sign(a.length - b.length)
      : plainOrder(a[0], b[0]) || expected(a.slice(1), b.slice(1));
  fc.assert(
    fc.property(list, list, (a, b) => order(a, b) === expected(a, b)),
    seeded(2000),
  );
});

test("keys are equal by value", () => {
  const equal = [
    [1, 1n],
    [0, -0],
    [Number.NaN, Number.NaN],
    [2 ** 64, 2n ** 64n],
    [
      { a: 1, b: [2] },
      { b: [2n], a: 1 },
    ],
    [new Set([1, 2]), new Set([2, 1])],
  ];
  const different = [
    ["1", 1],
    [null, undefined],
    [[1], 1],
    [
      [[1], 2],
      [1, [2]],
    ],
    [{}, []],
    [{ a: undefined }, {}],
    [2 ** 53, 2n ** 53n + 1n],
    [new Date(1), 1],
  ];
  expect(equal.map(([a, b]) => order(a, b))).toEqual(equal.map(() => 0));
  expect(different.filter(([a, b]) => order(a, b) === 0)).toEqual([]);
});

test("no key's bytes begin another's", () => {
  const property = fc.property(anyValue, anyValue, (a, b) => {
    const [first, second] = [encoder.identity(a), encoder.identity(b)];
    return first === second || !second.startsWith(first);
  });
  fc.assert(property, seeded(3000));
});

test("a key that is called exact comes back from its bytes, inverted or not", () => {
  const property = fc.property(anyValue, fc.constantFrom(0, 255), (key, mask) => {
    const out = new ByteWriter();
    fc.pre(encoder.write(out, key));
    const input = new ByteReader(out.written().map((byte) => byte ^ mask));
    expect(readKey(input, mask)).toEqual(key);
    expect(input.at).toBe(out.length);
  });
  fc.assert(property, seeded(2000));
});

test("hashes never change", () => {
  const keys = ["word", "日本", -7, 2 ** 40, 2n ** 63n - 1n, 0.5, true, null, ["a", 1], { b: 2 }];
  const hashOf = (bytes) => hashBytes(bytes, 0, bytes.length);
  expect(keys.map((key) => hashOf(encoder.bytesOf(key))).join()).toMatchInlineSnapshot(
    `"862263727,1748940824,-797802526,-1402769678,-1434878131,-1070729816,1726300461,-605289635,1545569123,-210958234"`,
  );
  expect(keys.map((key) => new HashPartitioner(1000).getPartition(key)).join()).toMatchInlineSnapshot(
    `"434,47,993,256,352,768,231,0,70,959"`,
  );
});
