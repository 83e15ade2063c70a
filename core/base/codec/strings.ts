import type { ByteReader, ByteWriter } from "./bytes.ts";

/** The methods behind `Buffer.toString`, which skip its argument handling. */
interface Slices {
  latin1Slice(start: number, end: number): string;
  utf8Slice(start: number, end: number): string;
  ucs2Slice(start: number, end: number): string;
  utf8Write(text: string, offset: number, length: number): number;
}

const ASCII = 0;
const UTF8 = 1;
/** Keeps lone surrogates, which UTF-8 would replace. */
const UTF16 = 2;
const SHORT = 32;

/** Writes the byte length and the encoding in one varint, then the text. */
export function writeString(out: ByteWriter, text: string): void {
  const units = text.length;
  out.reserve(units * 3 + 5);
  if (units < SHORT && writeShortAscii(out, text)) return;

  const start = out.length;
  out.varint(units * 4 + ASCII);
  const size = (out.bytes as Buffer & Slices).utf8Write(text, out.length, units * 3);
  if (size === units) {
    out.length += size;
    return;
  }
  out.length = start;
  const wellFormed = text.isWellFormed();
  out.varint(wellFormed ? size * 4 + UTF8 : units * 8 + UTF16);
  out.length += out.bytes.write(text, out.length, wellFormed ? "utf8" : "utf16le");
}

function writeShortAscii(out: ByteWriter, text: string): boolean {
  const { bytes } = out;
  let at = out.length;
  bytes[at++] = text.length * 4 + ASCII;
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit > 127) return false;
    bytes[at++] = unit;
  }
  out.length = at;
  return true;
}

export function readString(input: ByteReader): string {
  const header = input.varint();
  const start = input.at;
  const end = start + (header >>> 2);
  input.at = end;
  if ((header & 3) === ASCII) return asciiAt(input.bytes, start, end);
  const bytes = input.bytes as Buffer & Slices;
  return (header & 3) === UTF8 ? bytes.utf8Slice(start, end) : bytes.ucs2Slice(start, end);
}

type Maker = (bytes: Uint8Array, at: number) => string;

/** For each length, the function that makes a string of it in one call. */
const makers: (Maker | undefined)[] = new Array(SHORT + 1).fill(undefined);

/** Short strings are built in JavaScript, at half the cost of a call into the runtime. */
export function asciiAt(bytes: Buffer, start: number, end: number): string {
  const length = end - start;
  if (length > SHORT) return (bytes as Buffer & Slices).latin1Slice(start, end);
  return (makers[length] ?? makerOf(length))(bytes, start);
}

function makerOf(length: number): Maker {
  const codes = Array.from({ length }, (_, i) => `bytes[at + ${i}]`);
  const maker = new Function("bytes", "at", `return String.fromCharCode(${codes});`) as Maker;
  makers[length] = maker;
  return maker;
}
