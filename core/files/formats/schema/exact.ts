/* Numbers and times as readers give them: in JavaScript's usual type where that is exact, and never rounded. */

const SAFE = BigInt(Number.MAX_SAFE_INTEGER);
/** A double keeps every decimal of this many digits. */
export const SAFE_DIGITS = 15;
/** Of ten, up to that many digits. */
export const POWERS = Array.from({ length: SAFE_DIGITS + 1 }, (_, power) => 10 ** power);
const NANOS_PER_MS = 1_000_000n;
export const DAY_NANOS = 86_400_000n * NANOS_PER_MS;
const LAST_DATE_MS = 8_640_000_000_000_000n;
/** The calendar repeats every 400 years, which lets a Date stand in for times beyond its range. */
const CYCLE_NANOS = 146_097n * DAY_NANOS;
const ISO =
  /^(\d{4}|[-+]\d{6,9})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,9}))?)?\s?(?:Z|([-+])(\d\d):?(\d\d)?)?)?$/;

export function exactInteger(value: bigint): number | bigint {
  return value >= -SAFE && value <= SAFE ? Number(value) : value;
}

/** An integer if the column has no fraction; else a number if all its values fit one; else the digits as text. */
export function exactDecimal(unscaled: bigint, precision: number, scale: number): number | bigint | string {
  if (scale === 0) return exactInteger(unscaled);
  if (precision <= SAFE_DIGITS) return Number(unscaled) / 10 ** scale;
  const digits = String(unscaled < 0n ? -unscaled : unscaled).padStart(scale + 1, "0");
  return `${unscaled < 0n ? "-" : ""}${digits.slice(0, -scale)}.${digits.slice(-scale)}`;
}

/** The number that `text` spells, times 10^scale. Undefined if it spells none, or if that is not whole. */
export function unscaledOf(text: string, scale: number): bigint | undefined {
  const [, sign, whole, fraction = "", exponent = "0"] =
    /^([-+]?)(\d*)(?:\.(\d+))?(?:e([-+]?\d{1,3}))?$/i.exec(text) ?? [];
  if ((!whole && !fraction) || text.length > 1000) return undefined;
  const shift = scale - fraction.length + Number(exponent);
  const [digits, factor] = [BigInt(sign + whole + fraction), 10n ** BigInt(Math.abs(shift))];
  return shift >= 0 ? digits * factor : digits % factor === 0n ? digits / factor : undefined;
}

/** `"exact"` gives a Date where one holds the time, and ISO text where not. `"date"` drops what is below 1 ms. */
export type Timestamps = "exact" | "date" | "string";

export function timeOf(nanos: bigint, form: Timestamps = "exact"): Date | string {
  const millis = floorDivide(nanos, NANOS_PER_MS);
  const fits = millis >= -LAST_DATE_MS && millis <= LAST_DATE_MS;
  if (fits && (form === "date" || (form === "exact" && millis * NANOS_PER_MS === nanos)))
    return new Date(Number(millis));
  const cycles = floorDivide(nanos, CYCLE_NANOS);
  const near = nanos - cycles * CYCLE_NANOS;
  const iso = new Date(Number(near / NANOS_PER_MS)).toISOString();
  const year = Number(iso.slice(0, 4)) + 400 * Number(cycles);
  const sign = year < 0 ? "-" : year > 9999 ? "+" : "";
  const finer = String(near % NANOS_PER_MS)
    .padStart(6, "0")
    .replace(/(000)+$/, "");
  return `${sign}${String(Math.abs(year)).padStart(sign ? 6 : 4, "0")}${iso.slice(4, -1)}${finer}Z`;
}

/** As `12:30:00.000`, with six or nine digits where it has them. */
export function timeOfDay(nanos: bigint): string {
  if (nanos < 0n) return `-${timeOfDay(-nanos)}`;
  const text = (timeOf(nanos % DAY_NANOS, "string") as string).slice(11, -1);
  // fastparquet stores durations as times, so the hours do not wrap.
  return nanos < DAY_NANOS ? text : (nanos * 24n) / DAY_NANOS + text.slice(2);
}

/** DuckDB and PostgreSQL have times that are infinitely early and late. These are their words, with the sign. */
export const ENDLESS = new Map([
  ["infinity", 1n],
  ["-infinity", -1n],
]);

export function endless(sign: number | bigint): string {
  return sign < 0 ? "-infinity" : "infinity";
}

/** Nanoseconds since 1970, of a Date or of ISO 8601 text. Text with no zone is in UTC. */
export function nanosOf(value: unknown): bigint | undefined {
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? undefined : BigInt(value.getTime()) * NANOS_PER_MS;
  const match = typeof value === "string" && ISO.exec(value);
  if (!match) return undefined;
  const [, year, month, day, hour, minute, second, , , zoneHours, zoneMinutes] = match.map((part) => Number(part ?? 0));
  const cycles = Math.floor((year - 2000) / 400);
  const date = new Date(Date.UTC(year - 400 * cycles, month - 1, day, hour, minute, second));
  if (date.getUTCMonth() !== month - 1 || date.getUTCDate() !== day || minute > 59 || second > 59) return undefined;
  const zone = (match[8] === "-" ? -1 : 1) * (zoneHours * 60 + zoneMinutes) * 60_000;
  return (
    BigInt(cycles) * CYCLE_NANOS +
    BigInt(date.getTime() - zone) * NANOS_PER_MS +
    BigInt((match[7] ?? "").padEnd(9, "0"))
  );
}

function floorDivide(a: bigint, b: bigint): bigint {
  return a / b - (a % b < 0n ? 1n : 0n);
}
