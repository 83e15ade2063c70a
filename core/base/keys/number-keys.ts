import type { ByteReader, ByteWriter } from "../codec/bytes.ts";
import { NAN, WIDE, ZERO } from "./key-tags.ts";

/*
 * Numbers and bigints share one encoding, in numeric order, so that 1 and 1n are the same key.
 *
 * A magnitude below 2^30 is twice its whole part, plus one if a fraction follows, in as few bytes as that takes; a
 * fraction is the magnitude as a big-endian double. A larger one is the greatest double not above it, then the rest
 * (which only a bigint has) as a count of hex digits and those digits. Negative numbers have every byte inverted.
 */

const NARROW_LIMIT = 2 ** 30;
const scratch = new DataView(new ArrayBuffer(8));

export function writeNumberKey(out: ByteWriter, value: number): void {
  if (Number.isNaN(value)) {
    out.byte(NAN);
    return;
  }
  const magnitude = Math.abs(value);
  if (magnitude >= NARROW_LIMIT) {
    writeWide(out, value < 0, magnitude, "");
    return;
  }
  const whole = magnitude | 0;
  const code = whole * 2 + (whole === magnitude ? 0 : 1);
  const width = code === 0 ? 0 : 4 - (Math.clz32(code) >> 3);
  const flip = value < 0 ? 255 : 0;
  out.reserve(13);
  const { bytes } = out;
  bytes[out.length++] = value < 0 ? ZERO - width : ZERO + width;
  for (let shift = width * 8 - 8; shift >= 0; shift -= 8) bytes[out.length++] = (code >>> shift) ^ flip;
  if (code & 1) writeDouble(out, magnitude, flip);
}

export function writeBigintKey(out: ByteWriter, value: bigint): void {
  const magnitude = value < 0n ? -value : value;
  if (magnitude <= BigInt(Number.MAX_SAFE_INTEGER)) {
    writeNumberKey(out, Number(value));
    return;
  }
  const dropped = BigInt(magnitude.toString(2).length - 53);
  const floor = Math.min(Number((magnitude >> dropped) << dropped), Number.MAX_VALUE);
  const rest = magnitude - BigInt(floor);
  writeWide(out, value < 0n, floor, rest === 0n ? "" : rest.toString(16));
}

function writeWide(out: ByteWriter, negative: boolean, floor: number, rest: string): void {
  const flip = negative ? 255 : 0;
  out.reserve(14 + rest.length);
  out.byte(negative ? ZERO - WIDE : ZERO + WIDE);
  writeDouble(out, floor, flip);
  out.byte((rest ? 1 : 0) ^ flip);
  if (!rest) return;
  for (let shift = 24; shift >= 0; shift -= 8) out.byte((rest.length >>> shift) ^ flip);
  for (let i = 0; i < rest.length; i++) out.byte(rest.charCodeAt(i) ^ flip);
}

function writeDouble(out: ByteWriter, magnitude: number, flip: number): void {
  scratch.setFloat64(0, magnitude);
  for (let i = 0; i < 8; i++) out.bytes[out.length++] = scratch.getUint8(i) ^ flip;
}

/** Reads a key that was written from a number, never from a bigint. `mask` undoes a descending sort's inversion. */
export function readNumberKey(input: ByteReader, tag: number, mask: number): number {
  if (tag === NAN) return Number.NaN;
  const width = Math.abs(tag - ZERO);
  const flip = tag < ZERO ? mask ^ 255 : mask;
  let magnitude: number;
  if (width === WIDE) {
    magnitude = readDouble(input, flip);
    input.at++;
  } else {
    let code = 0;
    for (let i = 0; i < width; i++) code = (code << 8) | (input.byte() ^ flip);
    magnitude = code & 1 ? readDouble(input, flip) : code >> 1;
  }
  return tag < ZERO ? -magnitude : magnitude;
}

function readDouble(input: ByteReader, flip: number): number {
  for (let i = 0; i < 8; i++) scratch.setUint8(i, input.byte() ^ flip);
  return scratch.getFloat64(0);
}
