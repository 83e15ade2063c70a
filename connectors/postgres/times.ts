/* PostgreSQL's dates and times, to and from the forms that Lambent's readers give. */

import type { ReadOptions } from "./options.ts";

const DAY_MS = 86_400_000;
const LAST_DATE_MS = 8.64e15;
/** The calendar repeats every 400 years, which lets a Date stand in for times beyond its range. */
const CYCLE_MS = 146_097 * DAY_MS;
const TIME =
  /^(\d+)-(\d\d)-(\d\d)(?: (\d\d):(\d\d):(\d\d)(?:\.(\d+))?(?:([-+])(\d\d)(?::(\d\d))?(?::(\d\d))?)?)?( BC)?$/;

const twoDigits = (text: string, at: number): number => text.charCodeAt(at) * 10 + text.charCodeAt(at + 1) - 528;

/** `text` is in the ISO style. A time with no zone is taken for UTC. */
export function parseTime(text: string, form: ReadOptions["timestamps"]): Date | string {
  // Nearly every time has a year of four digits, and is in UTC or has no zone.
  const end = text.endsWith("+00") ? text.length - 3 : text.length;
  const isUsual = text.charCodeAt(4) === 45 && text.charCodeAt(0) > 48;
  if (!isUsual || (end !== 10 && end !== 19 && !(text.charCodeAt(19) === 46 && isDigits(text, 20, end))))
    return parseAnyTime(text, form);
  if (end > 10 && (form === "string" || (end > 23 && form !== "date")))
    return `${text.slice(0, 10)}T${text.slice(11, 19)}.${text.slice(20, end).padEnd(end > 23 ? 6 : 3, "0")}Z`;
  const day = Date.UTC(twoDigits(text, 0) * 100 + twoDigits(text, 2), twoDigits(text, 5) - 1, twoDigits(text, 8));
  if (end === 10) return new Date(day);
  let millis = twoDigits(text, 11) * 3600 + twoDigits(text, 14) * 60 + twoDigits(text, 17);
  for (let at = 20; at < 23; at++) millis = millis * 10 + (at < end ? text.charCodeAt(at) - 48 : 0);
  return new Date(day + millis);
}

function isDigits(text: string, start: number, end: number): boolean {
  for (let at = start; at < end; at++) if (text.charCodeAt(at) < 48 || text.charCodeAt(at) > 57) return false;
  return true;
}

function parseAnyTime(text: string, form: ReadOptions["timestamps"]): Date | string {
  const match = TIME.exec(text);
  // "infinity" and "-infinity" stay as they are.
  if (!match) return text;
  const [, given, month, day, hour, minute, second, , , ...zone] = match.map((part) => Number(part ?? 0));
  const year = match[12] ? 1 - given : given;
  const cycles = Math.floor((year - 2000) / 400);
  const fraction = (match[7] ?? "").padEnd(6, "0");
  const offset = (match[8] === "-" ? -1 : 1) * (zone[0] * 3600 + zone[1] * 60 + zone[2]);
  const near = Date.UTC(
    year - 400 * cycles,
    month - 1,
    day,
    hour,
    minute,
    second - offset,
    Number(fraction.slice(0, 3)),
  );
  const [millis, finer] = [near + cycles * CYCLE_MS, fraction.slice(3).replace("000", "")];
  if (Math.abs(millis) <= LAST_DATE_MS && (form === "date" || (form !== "string" && !finer))) return new Date(millis);
  const iso = new Date(near).toISOString();
  const inUtc = Number(iso.slice(0, 4)) + 400 * cycles;
  const sign = inUtc < 0 ? "-" : inUtc > 9999 ? "+" : "";
  return `${sign}${String(Math.abs(inUtc)).padStart(sign ? 6 : 4, "0")}${iso.slice(4, -1)}${finer}Z`;
}

/** ISO text as PostgreSQL reads it, which has no signed years and no year 0. Other text stays as it is. */
export function withEra(iso: string): string {
  const match = iso.charCodeAt(0) <= 48 && /^([-+]\d{6,7}|0000)(-.*)$/.exec(iso);
  if (!match) return iso;
  const year = Number(match[1]);
  return year > 0 ? year + match[2] : `${String(1 - year).padStart(4, "0")}${match[2]} BC`;
}

const TWO_DIGITS = Array.from({ length: 100 }, (_, n) => String(n).padStart(2, "0"));
const [FIRST_USUAL, LAST_USUAL] = [Date.UTC(1000, 0), Date.UTC(10_000, 0)];
const days = new Map<number, string>();

/** As `toISOString` and `withEra` would give it, and several times faster. */
export function formatTime(millis: number): string {
  if (millis < FIRST_USUAL || millis >= LAST_USUAL) return withEra(new Date(millis).toISOString());
  const day = Math.floor(millis / DAY_MS);
  let date = days.get(day);
  if (date === undefined) {
    if (days.size > 50_000) days.clear();
    date = new Date(day * DAY_MS).toISOString().slice(0, 11);
    days.set(day, date);
  }
  const rest = millis - day * DAY_MS;
  const [hour, minute, second] = [rest / 3_600_000, (rest / 60_000) % 60, (rest / 1000) % 60];
  const fraction = `${TWO_DIGITS[((rest % 1000) / 10) | 0]}${rest % 10}`;
  return `${date}${TWO_DIGITS[hour | 0]}:${TWO_DIGITS[minute | 0]}:${TWO_DIGITS[second | 0]}.${fraction}Z`;
}

export const isMidnight = (millis: number): boolean => millis % DAY_MS === 0;
