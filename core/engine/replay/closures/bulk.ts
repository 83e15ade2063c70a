/* Large data is hashed and not copied. A change in it is seen, but cannot be undone. */

import { BYTES, type CellKind } from "./cells.ts";
import { Digest } from "./digest.ts";

/** The records in a collection of more than this many are hashed together. */
export const MANY = 1000;
/**
 * A value with more objects in it than this is not treated as a record: it may be a cycle, or something large that many
 * records share.
 */
const MOST_PARTS = 200;

let partsLeft = 0;

/** Whether a value is a record: plain objects, arrays, dates and primitives, and few enough. `note` is given each part. */
export function walkRecord(value: object, digest?: Digest, note?: (part: object) => void): boolean {
  partsLeft = MOST_PARTS;
  return walkPart(value, digest, note);
}

function walkPart(part: unknown, digest?: Digest, note?: (part: object) => void): boolean {
  if (typeof part !== "object" || part === null) {
    digest?.add(part);
    return typeof part !== "function";
  }
  if (--partsLeft < 0) return false;
  note?.(part);
  if (Array.isArray(part)) {
    digest?.add(part.length);
    partsLeft -= part.length >> 6;
    for (let i = 0; i < part.length && partsLeft >= 0; i++) if (!walkPart(part[i], digest, note)) return false;
    return partsLeft >= 0;
  }
  const prototype = Object.getPrototypeOf(part);
  if (prototype === Date.prototype) return walkPart((part as Date).getTime(), digest);
  if (prototype !== Object.prototype) return false;
  let fields = 0;
  for (const name in part) {
    digest?.add(name.length);
    if (++fields % 64 === 0 && --partsLeft < 0) return false;
    if (!walkPart(part[name as keyof object], digest, note)) return false;
  }
  return true;
}

/** The records of one large collection. */
export const RECORDS: CellKind<object[]> = {
  read(records) {
    const digest = new Digest();
    for (const record of records) digest.add(walkRecord(record, digest));
    return [digest.value];
  },
};

/** Wraps a kind of cell so that only a hash of its contents is kept. It is for contents that are too large to copy. */
export function hashOf(kind: CellKind): CellKind {
  return {
    read(target) {
      const digest = new Digest();
      const contents = kind.read(target);
      if (kind === BYTES) digest.addBytes(contents[0] as Uint8Array);
      else for (const item of contents) digest.add(item);
      return [digest.value];
    },
  };
}
