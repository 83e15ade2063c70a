import { exactInteger, nanosOf, POWERS, SAFE_DIGITS, timeOf } from "./exact.ts";

/* Values that were text, in a CSV field or the name of a folder. */

export const TEXT_TYPES = ["string", "boolean", "long", "double", "date", "timestamp"] as const;
export type TextType = (typeof TEXT_TYPES)[number];
export type DecimalMark = "." | ",";

/** For messages. */
export const NOUNS: Record<TextType, string> = {
  boolean: "true or false",
  long: "a whole number",
  double: "a number that a double holds exactly",
  date: "a date such as 2025-04-03",
  timestamp: "a time such as 2025-04-03T12:30:00Z",
  string: "text",
};

const FORMS = {
  ".": /^[-+]?(?:\d*|[1-9]\d{0,2}(?:,\d{3})+)(?:\.\d+)?(?:e[-+]?\d+)?$/i,
  ",": /^[-+]?(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d+)?(?:e[-+]?\d+)?$/i,
};
const SPECIAL = new Map([NaN, Infinity, -Infinity].map((value) => [String(value), value]));
const BOOLEANS = new Map(["true", "false"].map((text) => [text, text === "true"]));
const [MINUS, ZERO] = [45, 48];

/** Gives undefined for text that is no value of the type, or one that would have to be rounded. */
export function parserFor(type: TextType, mark: DecimalMark): (text: string) => unknown {
  if (type === "string") return (text) => text;
  if (type === "boolean") return booleanIn;
  if (type === "double") return (text) => numberIn(text, mark);
  if (type === "long") return (text) => integerIn(text, mark);
  return (text) => {
    const nanos = nanosOf(text.trim());
    return nanos === undefined || (type === "date" && text.includes(":")) ? undefined : timeOf(nanos);
  };
}

export function booleanIn(text: string): boolean | undefined {
  return BOOLEANS.get(text) ?? BOOLEANS.get(text.trim().toLowerCase());
}

export function numberIn(given: string, mark: DecimalMark): number | undefined {
  const short = shortNumber(given, mark.charCodeAt(0));
  if (short !== undefined) return short;
  const text = regrouped(given, mark);
  if (text === "" || !FORMS[mark].test(text)) return SPECIAL.get(text);
  const plain = plainly(text, mark);
  const value = Number(plain);
  if (!Number.isFinite(value)) return undefined;
  const digits = significantDigits(plain);
  const kept = (spelt: string): boolean => significantDigits(spelt) === digits;
  // Some programs print more digits than a double needs. If they are the double's own, nothing is lost.
  return kept(String(value)) || (digits.length <= 100 && kept(value.toPrecision(digits.length))) ? value : undefined;
}

function integerIn(text: string, mark: DecimalMark): number | bigint | undefined {
  const short = shortNumber(text, -1);
  if (short !== undefined) return short;
  const grouped = regrouped(text, mark);
  const plain = FORMS[mark].test(grouped) ? plainly(grouped, mark) : "";
  return /^[-+]?\d{1,38}$/.test(plain) ? exactInteger(BigInt(plain)) : undefined;
}

/** The common case, without a regular expression: a sign, up to 15 digits, and perhaps the mark between two. */
export function shortNumber(text: string, mark: number): number | undefined {
  const { length } = text;
  const first = text.charCodeAt(0) === MINUS ? 1 : 0;
  if (length === first || length > SAFE_DIGITS) return undefined;
  let value = 0;
  let decimals = 0;
  for (let at = first; at < length; at++) {
    const digit = text.charCodeAt(at) - ZERO;
    if (digit >= 0 && digit <= 9) value = value * 10 + digit;
    else if (digit + ZERO === mark && decimals === 0 && at > first && at < length - 1) decimals = length - at - 1;
    else return undefined;
  }
  if (decimals > 0) value /= POWERS[decimals];
  return first === 1 ? -value : value;
}

/** Spreadsheets in many languages put a no-break space between thousands. A plain one may as well be a phone number's. */
function regrouped(text: string, mark: DecimalMark): string {
  return text.trim().replace(/[\u00a0\u202f]/g, mark === "." ? "," : ".");
}

function plainly(text: string, mark: DecimalMark): string {
  return mark === "." ? text.replaceAll(",", "") : text.replaceAll(".", "").replace(",", ".");
}

function significantDigits(plain: string): string {
  const digits = plain.replace(/e.*|\D/gi, "");
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  return digits.slice(0, end).replace(/^0+/, "");
}
