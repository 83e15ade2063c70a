/* Inferring types needs no fields of the lines that say nothing new, and those are nearly all. */

import { type Evidence, isSettled } from "../schema/evidence.ts";
import type { RecordParser, Syntax } from "./parser.ts";

/** Common spellings, each with an example that rules out as many readings as any of its values does. */
const SPELLINGS = [
  { pattern: String.raw`-?[1-9]\d{0,13}|0`, example: "1" },
  { pattern: String.raw`-?(?:0|[1-9]\d{0,6})\.\d{1,8}|-?[1-9]\d{0,11}\.\d{1,3}`, example: "1.5" },
  { pattern: "true|false|True|False|TRUE|FALSE", example: "true" },
];
const MOST_COLUMNS = 1000;

/**
 * A sticky pattern for one line of plain RFC 4180, with its end, that has a value for each column and would leave
 * `evidence` as it is. Evidence only ever shrinks, so the pattern stays true of it.
 */
export function knownLine(
  evidence: Evidence[],
  evidenceOf: (value: string) => Evidence,
  { separator, nullValue = "" }: Pick<Syntax, "separator"> & { nullValue?: string },
): RegExp {
  if (evidence.length > MOST_COLUMNS) return /(?!)/y;
  const odd = String.raw`"\r\n\x00\ufeff`;
  const text = `[^${separator}${odd}]*|"[^${odd}]*(?:""[^${odd}]*)*"`;
  const nulls = /^[\w\\/-]+$/.test(nullValue) ? [nullValue.replaceAll("\\", "\\\\")] : [];
  const fields = evidence.map((known) => {
    if (isSettled(known)) return `(?:${text})`;
    const fitting = SPELLINGS.filter(({ example }) => (evidenceOf(example) & known) === known);
    const value = [...fitting.map(({ pattern }) => pattern).reverse(), ...nulls, ""].join("|");
    return `(?:${value}|"(?:${value})")`;
  });
  const notBlank = String.raw`(?![\s"${separator}]*?\n)`;
  return new RegExp(String.raw`${notBlank}${fields.join(`[${separator}]`)}\r?\n`, "y");
}

/** Counts the lines of `text` that are `known`, and hands the others to `parse`, which feeds `parser`. */
export function parseUnknown(text: string, known: RegExp, parser: RecordParser, parse: (lines: string) => void): void {
  // Ever more is parsed at a time while no line matches, so that such a file costs little more.
  for (let at = 0, stretch = 0; at < text.length; stretch = 2 * stretch + 64) {
    known.lastIndex = at;
    for (; !parser.inside && known.test(text); stretch = 0) {
      at = known.lastIndex;
      parser.lines++;
    }
    const end = text.indexOf("\n", at + stretch) + 1 || text.length;
    if (end > at) parse(text.slice(at, end));
    at = end;
  }
}
