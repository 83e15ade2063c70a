import { isAscii, isUtf8 } from "node:buffer";
import { asBuffer } from "../codec/bytes.ts";
import { LambentError } from "../errors/lambent-error.ts";

/** How a file's bytes are text. */
export interface Encoding {
  name: string;
  /** The bytes in one code unit. */
  unit: 1 | 2;
  /** The length of its byte-order mark, or 0. */
  mark: number;
}

/** Enough of a file's start to tell its encoding. */
export const HEAD_BYTES = 512;

const MARKS: [mark: string, name: string][] = [
  ["fffe0000", "utf-32"],
  ["0000feff", "utf-32"],
  ["efbbbf", "utf-8"],
  ["fffe", "utf-16le"],
  ["feff", "utf-16be"],
];
const ARCHIVES: [magic: string, name: string][] = [
  ["1f8b", "gzip"],
  ["28b52ffd", "zstd"],
  ["504b0304", "zip"],
];
/** Their bytes mean different things after an escape sequence, so reading cannot start in the middle. */
const STATEFUL = ["iso-2022-jp", "replacement"];

/** The standard name of an encoding that the user gave. */
export function checkEncoding(label: string): string {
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
  const archive = ARCHIVES.find(([magic]) => start.startsWith(magic));
  if (archive) throw refuse(`is a ${archive[1]} archive, not text. Unpack it first.`);

  const [mark = "", name = given ?? "utf-8"] = MARKS.find(([each]) => start.startsWith(each)) ?? [];
  if (name === "utf-32") throw refuse("is UTF-32. Save it as UTF-8 or UTF-16.");
  const unmarked = !mark && !given && unmarkedUtf16(head);
  if (unmarked) throw refuse(`looks like UTF-16 with no byte-order mark. If it is, pass { encoding: "${unmarked}" }.`);
  return { name, unit: name.startsWith("utf-16") ? 2 : 1, mark: mark.length / 2 };
}

/** Latin text in UTF-16 has a zero in every other byte, and is valid UTF-8 for all that. */
function unmarkedUtf16(head: Uint8Array): string | undefined {
  const zeros = [0, 0];
  for (const [i, byte] of head.entries()) if (byte === 0) zeros[i % 2]++;
  if (zeros[1] > head.length / 4 && zeros[0] < zeros[1] / 4) return "utf-16le";
  return zeros[0] > head.length / 4 && zeros[1] < zeros[0] / 4 ? "utf-16be" : undefined;
}

/** Gives the text of the next bytes, holding back a character that they cut; at the end, call it with none. */
export type Decode = (bytes?: Uint8Array) => string;

/** `invalid` makes the error for bytes that are not text, given the good text before them in the same call. */
export function decoderFor({ name }: Encoding, invalid: (before: string) => Error): Decode {
  if (name === "utf-8") return utf8Decoder(invalid);
  const decoder = new TextDecoder(name, { fatal: true, ignoreBOM: true });
  return (bytes) => {
    try {
      return decoder.decode(bytes, { stream: bytes !== undefined });
    } catch {
      throw invalid("");
    }
  };
}

/** Several times faster than a strict `TextDecoder`. */
function utf8Decoder(invalid: (before: string) => Error): Decode {
  let held: Buffer = Buffer.alloc(0);
  return (more) => {
    const all = !more ? held : held.length > 0 ? Buffer.concat([held, more]) : asBuffer(more);
    const bytes = all.subarray(0, more ? lastWholeCharacter(all) : undefined);
    held = all.subarray(bytes.length);
    if (isAscii(bytes)) return bytes.toString("latin1");
    if (isUtf8(bytes)) return bytes.toString("utf8");
    throw invalid(bytes.toString("utf8").split("\ufffd", 1)[0]);
  };
}

/** Where the bytes end, less a final character that may be unfinished. */
function lastWholeCharacter(bytes: Uint8Array): number {
  for (let at = bytes.length - 1; at >= 0 && at >= bytes.length - 3 && bytes[at] >= 0x80; at--) {
    if (bytes[at] >= 0xc0) return at;
  }
  return bytes.length;
}
