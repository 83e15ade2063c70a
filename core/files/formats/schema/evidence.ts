import { type ScalarType, WIDEST_INTEGER } from "../../../base/schema/types.ts";
import { booleanIn, type DecimalMark, numberIn, shortNumber } from "./text-values.ts";

/* Infers the type of a column of text. Each value rules some readings out, and what is left at the end decides. */

const BOOLEAN = 1;
const INTEGER = 2;
/** No integer is past 64 bits, and no value has a mark in it. */
const LONG = 4;
/** A number, if the decimal mark is this one. */
const POINT = 8;
const COMMA = 16;
const NUMBER = INTEGER | LONG | POINT | COMMA;
/** Still so until a value is met. */
const EMPTY = 32;
/** Still so until a value has a comma. Without one, 10.100.200.123 is not taken for ten billion. */
const NO_COMMA = 64;

/** The readings that all the values so far allow. Those of two sets of values are joined with `&`. */
export type Evidence = number;
export const NO_EVIDENCE: Evidence = 127;
/** Text, whatever else comes. */
export const isSettled = (evidence: Evidence): boolean => (evidence & ~NO_COMMA) === 0;
/** The column has values such as 1,234, and none that says which mark that is. */
export const isInDoubt = (evidence: Evidence): boolean => (evidence & (NUMBER | EMPTY)) === (POINT | COMMA);

/** Whether a value would be a number or a boolean in a column of its own. */
export const isTyped = (evidence: Evidence): boolean => typeOf(evidence) !== "string";

/** 007, +4712345678 and 12E3 are codes, which a number would not give back. */
export const CODE = /^(?:\+|-?0\d|-?\d+e\d)/i;

/** `separator` is that of the file, which says how likely a decimal comma is. `mark` is the user's word on it. */
export function evidenceOf(text: string, separator: string, mark?: DecimalMark): Evidence {
  const short = shortNumber(text, 46);
  const zero = text.charCodeAt(text.charCodeAt(0) === 45 ? 1 : 0) === 48;
  if (short !== undefined && !zero) {
    if (!text.includes(".")) return NUMBER | NO_COMMA;
    if (mark === "." || (mark === undefined && separator !== ";")) return POINT | NO_COMMA;
  }
  return slowEvidenceOf(text.trim(), separator, mark);
}

function slowEvidenceOf(text: string, separator: string, mark?: DecimalMark): Evidence {
  if (text === "") return NO_EVIDENCE;
  if (booleanIn(text) !== undefined) return BOOLEAN;
  if (CODE.test(text)) return 0;
  if (/^-?\d{1,38}$/.test(text)) {
    const value = BigInt(text);
    const safe = Number.isSafeInteger(Number(value));
    return NO_COMMA | (safe ? NUMBER : BigInt.asIntN(64, value) === value ? INTEGER | LONG : INTEGER);
  }
  const hasComma = text.includes(",");
  const point = mark !== "," && numberIn(text, ".") !== undefined;
  // Where commas separate fields, "1,5" is likelier a list. 1.234 is in doubt only where semicolons do.
  const likely = mark === "," || (hasComma ? separator !== "," || point : separator === ";" || !point);
  const comma = mark !== "." && likely && numberIn(text, ",") !== undefined;
  if ((point || comma) && !hasComma && !text.includes(".")) return POINT | COMMA | LONG | NO_COMMA;
  return (point ? POINT : 0) | (comma ? COMMA : 0) | (hasComma || mark === "," ? 0 : NO_COMMA);
}

/** The decimal mark that this column proves, if it proves one. */
export function markOf(evidence: Evidence): DecimalMark | undefined {
  if ((evidence & (POINT | COMMA)) === POINT) return ".";
  return (evidence & (POINT | COMMA | NO_COMMA)) === COMMA ? "," : undefined;
}

export function typeOf(evidence: Evidence): ScalarType {
  if (evidence & EMPTY) return "string";
  if (evidence & BOOLEAN) return "boolean";
  if (evidence & INTEGER) return evidence & LONG ? "long" : WIDEST_INTEGER;
  return evidence & POINT || markOf(evidence) ? "double" : "string";
}
