import { viewOf } from "../../base/codec/bytes.ts";

const ZEROS = 0x30303030;
/** Added to four bytes that have had `ZEROS` taken off, it sets the top bit of each that is above 9. */
const ABOVE_NINE = 0x76767676;
const TOP_BITS = 0x80808080;

/** Reads whole numbers from ASCII, four digits at a time. The text must end in four bytes that are not digits. */
export class DigitReader {
  at = 0;
  private readonly view: DataView;

  constructor(bytes: Uint8Array) {
    this.view = viewOf(bytes);
  }

  /** The number at `at`, which moves past it. It is exact up to 2^53, and 0 if there are no digits. */
  read(): number {
    const { view } = this;
    let { at } = this;
    let value = 0;
    for (; ; at += 4) {
      const four = view.getInt32(at, true) ^ ZEROS;
      if ((((four + ABOVE_NINE) | four) & TOP_BITS) !== 0) break;
      const pairs = (Math.imul(four, 10) + (four >>> 8)) & 0x00ff00ff;
      value = value * 10_000 + ((Math.imul(pairs, 100) + (pairs >>> 16)) & 0xffff);
    }
    for (let digit = view.getUint8(at) ^ 0x30; digit < 10; digit = view.getUint8(++at) ^ 0x30)
      value = value * 10 + digit;
    this.at = at;
    return value;
  }
}
