import { asciiAt } from "../../../base/codec/strings.ts";
import { POWERS, SAFE_DIGITS } from "../schema/exact.ts";
import { parseJson } from "./parse.ts";

const [SPACE, QUOTE, MINUS, POINT, ZERO, BACKSLASH] = [32, 34, 45, 46, 48, 92];
const [LF, CR, OPENING, CLOSING] = [10, 13, 123, 125];
/** The first four letters of each, as a number. */
const [NULL, TRUE, FALSE] = ["null", "true", "fals"].map((word) => Buffer.from(word).readInt32LE());
const MOST_DEPTH = 100;
/** V8 makes a longer slice a view of its text, and a row that is kept would then keep all of that. */
const LONGEST_COPIED = 12;
/** Line feeds after the text, so that every scan stops and a word can be read from anywhere in it. */
const PADDING = 8;

/**
 * Reads JSON values from the bytes of some lines. A method gives undefined, and leaves `at` anywhere, for a value that it
 * is not sure of. What it does give is what `parseJson` would.
 */
export class LineReader {
  bytes = Buffer.alloc(0);
  view = new DataView(this.bytes.buffer);
  at = 0;
  end = 0;
  /** The text, if it is all ASCII and so has the offsets of its bytes. */
  private ascii: string | undefined;

  load(text: string): void {
    const size = Buffer.byteLength(text);
    if (this.bytes.length < size + PADDING) {
      this.bytes = Buffer.allocUnsafeSlow(2 * size + PADDING);
      this.view = new DataView(this.bytes.buffer);
    }
    this.ascii = size === text.length ? text : undefined;
    this.bytes.write(text, size === text.length ? "latin1" : "utf8");
    this.bytes.fill(LF, size, size + PADDING);
    this.at = 0;
    this.end = size;
  }

  /** Passes a line's end, if one is next. */
  endsLine(): boolean {
    const { bytes, at } = this;
    if (bytes[at] !== LF && bytes[at] !== CR) return false;
    this.at += bytes[at] === CR && bytes[at + 1] === LF ? 2 : 1;
    return true;
  }

  /** The line that starts at `start`, whatever it holds. */
  line(start: number): string {
    const { bytes } = this;
    let end = start;
    while (bytes[end] !== LF && bytes[end] !== CR) end++;
    this.at = end;
    this.endsLine();
    return bytes.toString("utf8", start, end);
  }

  /** Passes this character, if it is next, and a space after it. */
  passes(code: number): boolean {
    const { bytes, at } = this;
    if (bytes[at] !== code) return false;
    this.at += bytes[at + 1] === SPACE ? 2 : 1;
    return true;
  }

  /** A string that is not `wanted` may be given as "". */
  value(wanted: boolean): unknown {
    const first = this.bytes[this.at];
    if (first === QUOTE) return this.string(wanted);
    if (first === MINUS || (first >= ZERO && first <= ZERO + 9)) return this.number();
    const word = this.view.getInt32(this.at, true);
    if (word !== NULL && word !== TRUE && word !== FALSE) return this.nested();
    this.at += 4;
    if (word === FALSE) return this.bytes[this.at++] === 101 ? false : undefined;
    return word === TRUE ? true : null;
  }

  private string(wanted: boolean): string | undefined {
    const { bytes, view } = this;
    const start = this.at + 1;
    let at = start;
    // Four bytes at a time, up to a quote, a backslash, a control character or one past ASCII.
    for (; ; at += 4) {
      const word = view.getInt32(at, true);
      const odd = ((word ^ 0x22222222) - 0x01010101) | ((word ^ 0x5c5c5c5c) - 0x01010101) | (word - 0x20202020) | word;
      if ((odd & 0x80808080) !== 0) break;
    }
    let bits = 0;
    let isEscaped = false;
    for (let code = bytes[at]; code !== QUOTE; code = bytes[++at]) {
      if (code < SPACE) return undefined;
      bits |= code;
      if (code !== BACKSLASH) continue;
      isEscaped = true;
      if (bytes[++at] < SPACE) return undefined;
    }
    this.at = at + 1;
    if (isEscaped) return this.parsed(start - 1) as string | undefined;
    if (!wanted) return "";
    if (bits > 127) return bytes.toString("utf8", start, at);
    return this.ascii !== undefined && at - start <= LONGEST_COPIED
      ? this.ascii.slice(start, at)
      : asciiAt(bytes, start, at);
  }

  private number(): unknown {
    const { bytes, at: start } = this;
    const first = bytes[start] === MINUS ? start + 1 : start;
    let at = first;
    let value = 0;
    for (let digit = bytes[at] - ZERO; digit >= 0 && digit <= 9; digit = bytes[++at] - ZERO) value = value * 10 + digit;
    const point = at;
    if (point === first || (bytes[first] === ZERO && point > first + 1)) return undefined;
    if (bytes[at] === POINT) {
      for (let digit = bytes[++at] - ZERO; digit >= 0 && digit <= 9; digit = bytes[++at] - ZERO)
        value = value * 10 + digit;
      if (at === point + 1) return undefined;
    }
    const hasExponent = (bytes[at] | 32) === 101;
    if (hasExponent) for (at += 2; bytes[at] >= ZERO && bytes[at] <= ZERO + 9; ) at++;
    this.at = at;
    if (hasExponent || point - first > SAFE_DIGITS) return this.parsed(start);
    if (at > point) {
      if (at - first > SAFE_DIGITS + 1) return Number(asciiAt(bytes, start, at));
      value /= POWERS[at - point - 1];
    }
    return first > start ? -value : value;
  }

  /** Finds the end of an array or an object, and leaves the rest to the parser. */
  private nested(): unknown {
    const { bytes, at: start } = this;
    if ((bytes[start] | 32) !== OPENING) return undefined;
    for (let at = start, depth = 0, isQuoted = false; bytes[at] >= SPACE && depth < MOST_DEPTH; at++) {
      const code = bytes[at];
      // With this bit set, a square bracket is a curly one.
      const bracket = code | 32;
      if (code === QUOTE) isQuoted = !isQuoted;
      else if (code === BACKSLASH) at++;
      else if (isQuoted) continue;
      else if (bracket === OPENING) depth++;
      else if (bracket === CLOSING && --depth === 0) {
        this.at = at + 1;
        return this.parsed(start);
      }
    }
    return undefined;
  }

  private parsed(start: number): unknown {
    try {
      return parseJson(this.ascii?.slice(start, this.at) ?? this.bytes.toString("utf8", start, this.at));
    } catch {
      return undefined;
    }
  }
}
