import { inspect } from "node:util";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Codec } from "../../core/base/codec/codec.ts";
import { toJson } from "../../core/base/codec/json.ts";
import { damageTo } from "../../core/engine/blocks/frame.ts";
import { decodeBlock, encodeRows } from "../../core/engine/blocks/row-frames.ts";
import { anyNumber, anyValue, seeded } from "../support/arbitraries.ts";

/** Tells -0 from 0 and 1n from 1, and shows prototypes and the order of properties. */
const exact = (value) => inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null });
const copy = (value, codec = new Codec()) => codec.unpack(codec.pack(value));
const blockOf = (batches) => Buffer.concat([...encodeRows(batches, new Codec())]);
const batchesIn = (pieces) => [...decodeBlock(pieces, new Codec(), damageTo("block"))];

test("any value comes back as it was", () => {
  fc.assert(
    fc.property(anyValue, (value) => void expect(exact(copy(value))).toBe(exact(value))),
    seeded(2000),
  );
});

test("objects come back when their shapes overflow the table, and with no prototype", () => {
  const rows = [
    ...Array.from({ length: 2000 }, (_, i) => ({ [`name${i}`]: i })),
    Object.assign(Object.create(null), { a: 1 }),
  ];
  expect(exact(copy(rows))).toBe(exact(rows));
});

test("rows come back from a block that arrives in pieces of any size", () => {
  const batch = fc.oneof(
    ...[anyValue, anyNumber, fc.integer(), fc.tuple(anyValue, fc.tuple(anyNumber, fc.integer()))].map((row) =>
      fc.array(row, { minLength: 1 }),
    ),
  );
  const property = fc.property(fc.array(batch, { maxLength: 3 }), fc.integer({ min: 1, max: 60 }), (batches, size) => {
    const block = blockOf(batches);
    const pieces = Array.from({ length: Math.ceil(block.length / size) }, (_, i) =>
      block.subarray(i * size, (i + 1) * size),
    );
    expect(exact(batchesIn(pieces))).toBe(exact(batches));
  });
  fc.assert(property, seeded(300));
});

test("numbers are stored as typed columns", () => {
  const rows = Array.from({ length: 1000 }, (_, i) => [1000 + i, i + 0.5]);
  expect(blockOf([rows]).length).toBeLessThan(1000 * (4 + 8) + 32);
});

test("damage to any byte of a block is noticed, and so is a cut", () => {
  const block = blockOf([[{ a: 1 }, "two"], [3]]);
  for (let at = 0; at < block.length; at++) {
    const damaged = Buffer.from(block);
    damaged[at] ^= 0x10;
    expect(() => batchesIn([damaged])).toThrow(/The stored block block (fails its checksum|ends in the middle)/);
  }
  expect(() => batchesIn([block.subarray(0, -1)])).toThrow("ends in the middle of a frame");
});

test("registered classes keep their methods, and hidden state needs a codec", () => {
  class Point {
    x = 3;
    twice() {
      return this.x * 2;
    }
  }
  class Secret {
    #value;
    constructor(value) {
      this.#value = value;
    }
    reveal() {
      return this.#value;
    }
  }
  class Registry extends Map {}
  const codec = new Codec();
  expect(() => codec.pack([new Point()])).toThrow(
    "Point { x: 3 } cannot be sent between workers. Call sc.registerClass(Point)",
  );
  for (const type of [Secret, Registry]) expect(() => codec.classes.register(type)).toThrow("{ encode, decode }");
  codec.classes.register(Point);
  codec.classes.register(Secret, { encode: (secret) => secret.reveal(), decode: (value) => new Secret(value) });
  const [point, secret] = copy([new Point(), new Secret(7n)], codec);
  expect([point.twice(), secret.reveal()]).toEqual([6, 7n]);
});

test.each([
  [() => 1, "Only data can"],
  [Symbol("s"), "Only data can"],
  [Promise.resolve(), "mapPartitions"],
  [[1].values(), "[...value]"],
  [/a/, "registerClass(RegExp)"],
])("%s is refused with a remedy", (value, remedy) => {
  expect(() => copy({ value })).toThrow(remedy);
});

test("a cycle is refused", () => {
  const loop = [];
  loop.push({ loop });
  expect(() => copy(loop)).toThrow("refers to itself");
  expect(() => toJson(loop)).toThrow("refers to itself");
});

test("a result's JSON keeps bigints exact, and has Maps as pairs and Sets as arrays", () => {
  const value = {
    id: 2n ** 64n,
    map: new Map([[[1], new Set("ab")]]),
    at: new Date(0),
    bytes: Buffer.from([1]),
    gone: undefined,
    list: [undefined],
  };
  expect(toJson(value)).toBe(
    '{"id":18446744073709551616,"map":[[[1],["a","b"]]],"at":"1970-01-01T00:00:00.000Z","bytes":[1],"list":[null]}',
  );
  expect(toJson(undefined)).toBe("null");
  expect(() => toJson({ count: Promise.resolve(1) })).toThrow("await");
});

test("a block in format 1, as users' object files hold it, stays readable", () => {
  const stored =
    "QWOxxQEAAAAAAAEAAAAUAAAAEwAAAAMBAQAAAAIAAAAAAADgPwA7RzJ8AQAAAAAAAgAAAEMAAAA9AAAAAAkABgnDqQcFAQADBPn///8LUDE4NDQ2NzQ0MDczNzA5NTUxNjE2DQEMAAAAAAAAFEAOAQ8DAgMABQIEYQRi";
  expect(batchesIn([Buffer.from(stored, "base64")])).toEqual([
    [[1, 0.5]],
    [{ a: "é", b: [null, undefined, true, -7, 2n ** 64n] }, new Map([[new Date(5), new Set([new Int16Array([3])])]])],
  ]);
});
