import { isAscii, isUtf8 } from "node:buffer";
import { asBuffer } from "../../base/codec/bytes.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { looksBinary, signatureOf } from "../signatures.ts";

/** How a file's bytes are text. */
export interface Encoding {
  name: string;
  /** The bytes in one code unit. */
  unit: 1 | 2 | 4;
  /** The length of its byte-order mark, or 0. */
  mark: number;
}

export const UTF_8: Encoding = { name: "utf-8", unit: 1, mark: 0 };
/** Enough of a file's start to tell its encoding. */
export const HEAD_BYTES = 512;
export const NAME_THE_ENCODING =
  'Name its encoding, as in { encoding: "windows-1252" }, or leave it out if it is not text.';
/** In place of an encoding, for a format whose text starts in ASCII, so that zeros can only mean UTF-16. */
export const ANY_UNICODE = "unicode";

const MARKS: [mark: string, name: string][] = [
  ["fffe0000", "utf-32le"],
  ["0000feff", "utf-32be"],
  ["efbbbf", "utf-8"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
];
/** Their bytes mean different things after an escape sequence, so reading cannot start in the middle. */
const STATEFUL = ["iso-2022-jp", "replacement"];

/** The standard name of an encoding that the user gave. */
export function checkEncoding(label: string | undefined): string | undefined {
  if (label === undefined) return undefined;
  if (/^utf-32[lb]e$/i.test(label)) return label.toLowerCase();
  try {
    const { encoding } = new TextDecoder(label);
    if (!STATEFUL.includes(encoding)) return encoding;
  } catch {
    // Reported below, in words that help.
  }
  throw new LambentError(
    "invalid",
    `The encoding "${label}" is not supported. Try "utf-8", "utf-16le" or "windows-1252".`,
  );
}

/** A byte-order mark decides; then the user's word; then it is UTF-8. Nothing is guessed. */
export function detectEncoding(head: Uint8Array, file: string, given?: string): Encoding {
  const start = asBuffer(head).toString("hex", 0, 4);
  const refuse = (problem: string): LambentError => new LambentError("input", `${file} ${problem}`);
  const marked = MARKS.find(([each]) => start.startsWith(each));
  const foreign = marked ? undefined : signatureOf(head, file);
  if (foreign) throw refuse(`is ${foreign.name}, not text. ${foreign.remedy}.`);
  const unmarked = marked ? undefined : unmarkedUtf16(head);
  const isWide = marked || unmarked || /^utf-(16|32)/.test(given ?? "");
  if (!isWide && looksBinary(head) && !isUtf8(head.subarray(0, lastWholeCharacter(head)))) {
    throw refuse("is not text, but in some binary format. Leave it out, or read its bytes with sc.binaryFiles.");
  }
  if (unmarked && !given) {
    throw refuse(`looks like UTF-16 with no byte-order mark. If it is, pass { encoding: "${unmarked}" }.`);
  }
  const [mark, name] = marked ?? ["", (given === ANY_UNICODE ? unmarked : given) ?? "utf-8"];
  return { name, unit: name.startsWith("utf-32") ? 4 : name.startsWith("utf-16") ? 2 : 1, mark: mark.length / 2 };
}

/** The code units in bytes that start with one. */
export function unitsOf(bytes: Uint8Array, { name, unit }: Encoding): Uint8Array | Uint16Array | Uint32Array {
  if (unit === 1) return bytes;
  const { buffer } = new Uint8Array(bytes.subarray(0, bytes.length - (bytes.length % unit)));
  if (name.endsWith("be")) Buffer.from(buffer)[unit === 2 ? "swap16" : "swap32"]();
  return unit === 2 ? new Uint16Array(buffer) : new Uint32Array(buffer);
}

/** Latin text in UTF-16 has a zero in every other byte, and is valid UTF-8 for all that. */
function unmarkedUtf16(head: Uint8Array): string | undefined {
  const zeros = [0, 0];
  for (const [i, byte] of head.entries()) if (byte === 0) zeros[i % 2]++;
  if (zeros[1] > head.length / 4 && zeros[0] < zeros[1] / 4) return "utf-16le";
  return zeros[0] > head.length / 4 && zeros[1] < zeros[0] / 4 ? "utf-16be" : undefined;
}

/** Gives the text of the next bytes, holding back a character that they cut; at the end, call it with none. */
type Decode = (bytes?: Uint8Array) => string;

/** Makes the error for bytes that are not text, given how many of the same call's were good. */
type Invalid = (goodBytes: number) => Error;

/** Without `invalid`, bytes that are not text become U+FFFD. */
export function decoderFor(encoding: Encoding, invalid: Invalid | undefined): Decode {
  const { name, unit } = encoding;
  if (name === "utf-8") return utf8Decoder(invalid);
  if (unit === 4) return utf32Decoder(encoding, invalid);
  const decoder = new TextDecoder(name, { fatal: invalid !== undefined, ignoreBOM: true });
  return (bytes) => {
    try {
      return decoder.decode(bytes, { stream: bytes !== undefined });
    } catch {
      const good = unit === 2 ? new TextDecoder(name, { ignoreBOM: true }).decode(bytes).indexOf("\ufffd") : 0;
      throw invalid?.(Math.max(good, 0) * unit);
    }
  };
}

/** The text of a whole file. `remedy` is what to say if it is not text. */
export function decodeWhole(bytes: Uint8Array, file: string, given: string | undefined, remedy: string): string {
  const encoding = detectEncoding(bytes.subarray(0, HEAD_BYTES), file, given);
  const problem = `${file} is not valid ${encoding.name.toUpperCase()}. ${remedy}`;
  const decode = decoderFor(encoding, () => new LambentError("input", problem));
  return decode(bytes.subarray(encoding.mark)) + decode();
}

/** Several times faster than a strict `TextDecoder`. */
function utf8Decoder(invalid: Invalid | undefined): Decode {
  let held: Buffer = Buffer.alloc(0);
  return (more) => {
    const before = held.length;
    const all = !more ? held : before > 0 ? Buffer.concat([held, more]) : asBuffer(more);
    const bytes = all.subarray(0, more ? lastWholeCharacter(all) : undefined);
    held = all.subarray(bytes.length);
    if (isAscii(bytes)) return bytes.toString("latin1");
    if (!invalid || isUtf8(bytes)) return bytes.toString("utf8");
    const mended = Buffer.from(bytes.toString("utf8"));
    throw invalid(
      Math.max(
        bytes.findIndex((byte, at) => byte !== mended[at]),
        0,
      ) - before,
    );
  };
}

/** Every call but the last must bring whole units. */
function utf32Decoder(encoding: Encoding, invalid: Invalid | undefined): Decode {
  return (bytes = new Uint8Array(0)) => {
    if (invalid && bytes.length % 4 !== 0) throw invalid(bytes.length);
    return Array.from(unitsOf(bytes, encoding), (code, at) => {
      if (code < 0xd800 || (code > 0xdfff && code <= 0x10ffff)) return String.fromCodePoint(code);
      if (invalid) throw invalid(at * 4);
      return "\ufffd";
    }).join("");
  };
}

/** Where the bytes end, less a final character that may be unfinished. */
function lastWholeCharacter(bytes: Uint8Array): number {
  for (let at = bytes.length - 1; at >= 0 && at >= bytes.length - 3 && bytes[at] >= 0x80; at--) {
    if (bytes[at] >= 0xc0) return at;
  }
  return bytes.length;
}
