import type { ByteReader, ByteWriter } from "../codec/bytes.ts";
import { asciiAt } from "../codec/strings.ts";
import { END, STRING } from "./key-tags.ts";

/*
 * Strings in the order of their UTF-16 units, ended by a zero byte. Units 2 to 127 are themselves; 0 and 1 follow a
 * byte 1; those below 2^14 take two bytes, the first from 0x80; the rest follow a byte 0xC0.
 */

export function writeStringKey(out: ByteWriter, text: string): void {
  out.reserve(text.length * 3 + 2);
  const { bytes } = out;
  let at = out.length;
  bytes[at++] = STRING;
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit < 2) {
      bytes[at++] = 1;
    } else if (unit >= 0x4000) {
      bytes[at++] = 0xc0;
      bytes[at++] = unit >> 8;
    } else if (unit >= 0x80) {
      bytes[at++] = 0x80 | (unit >> 8);
    }
    bytes[at++] = unit;
  }
  bytes[at++] = END;
  out.length = at;
}

/** Reads what follows the tag. `mask` undoes a descending sort's inversion. */
export function readStringKey(input: ByteReader, mask: number): string {
  const { bytes, at: start } = input;
  let end = start;
  while (mask === 0 && bytes[end] > 1 && bytes[end] < 0x80) end++;
  if (mask === 0 && bytes[end] === END) {
    input.at = end + 1;
    return asciiAt(bytes, start, end);
  }
  let text = "";
  for (let first = input.byte() ^ mask; first !== END; first = input.byte() ^ mask) {
    let unit = first;
    if (first === 1) unit = input.byte() ^ mask;
    else if (first === 0xc0) unit = ((input.byte() ^ mask) << 8) | (input.byte() ^ mask);
    else if (first >= 0x80) unit = ((first & 0x3f) << 8) | (input.byte() ^ mask);
    text += String.fromCharCode(unit);
  }
  return text;
}
