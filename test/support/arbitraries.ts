import fc from "fast-check";

/** Any UTF-16 units, lone surrogates and NUL included. */
export const anyString = fc.oneof(
  fc.string({ maxLength: 40 }),
  fc
    .array(fc.oneof(fc.integer({ min: 0, max: 3 }), fc.integer({ min: 0, max: 0xffff })), { maxLength: 40 })
    .map((units) => String.fromCharCode(...units)),
);

export const anyNumber = fc.oneof(
  fc.integer({ min: -300, max: 300 }),
  fc.maxSafeInteger(),
  fc.double(),
  fc.constantFrom(2 ** 30, 2 ** 30 - 0.5, -(2 ** 30), 2 ** 31, 2 ** 53, 2 ** 64, -0, 0.5, -0.5),
);

export const anyBigint = fc.oneof(
  fc.bigInt({ min: -300n, max: 300n }),
  fc.bigInt({ min: -(2n ** 70n), max: 2n ** 70n }),
  fc
    .tuple(fc.constantFrom(2n ** 53n, 2n ** 64n, -(2n ** 64n), 10n ** 400n), fc.bigInt({ min: -20n, max: 20n }))
    .map(([a, b]) => a + b),
);

/** Everything that may cross a shuffle, less instances of classes. */
export const anyValue = fc.letrec((tie) => ({
  value: fc.oneof(
    { depthSize: "small", maxDepth: 4 },
    anyString,
    anyNumber,
    anyBigint,
    fc.constantFrom(undefined, null, true, false),
    fc.date(),
    fc.oneof(
      fc.uint8Array(),
      fc.float64Array(),
      fc.bigInt64Array(),
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    ),
    fc.array(tie("value"), { maxLength: 4 }),
    fc
      .array(fc.tuple(fc.oneof(anyString, fc.constantFrom("__proto__", "a", "1", '"}')), tie("value")), {
        maxLength: 4,
      })
      .map(Object.fromEntries),
    fc.array(fc.tuple(tie("value"), tie("value")), { maxLength: 3 }).map((entries) => new Map(entries)),
    fc.array(tie("value"), { maxLength: 3 }).map((members) => new Set(members)),
  ),
})).value;

/** Every property test is seeded, so that a failure repeats. */
export const seeded = (numRuns: number) => ({ seed: 20_261_220, numRuns });
