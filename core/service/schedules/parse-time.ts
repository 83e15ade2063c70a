import { LambentError } from "../../base/errors/lambent-error.ts";

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,3})?)?)(Z|[-+]\d\d:?\d\d)?)?$/;
const DAY_MS = 86_400_000;

/** ISO 8601, from 1970 on. With no offset it is in `timezone`. A date stands for its first moment, or its `last`. */
export function parseTime(text: string, timezone = "UTC", { last = false } = {}): number {
  const [, date, clock, offset] = TIME.exec(text.trim()) ?? [];
  const plain = Date.parse(`${date}T${clock ?? "00:00"}Z`);
  const isReal = plain >= 0 && new Date(plain).toISOString().startsWith(date);
  if (!isReal)
    throw new LambentError("usage", `"${text}" is not a time. Write it as 2026-01-31 or 2026-01-31T03:00:00Z.`);
  if (offset) return Date.parse(`${date}T${clock}${offset.replace(/^(.\d\d)(\d\d)$/, "$1:$2")}`);
  const format = new Intl.DateTimeFormat("sv", { timeZone: timezone, dateStyle: "short", timeStyle: "medium" });
  const aheadAt = (time: number): number =>
    Date.parse(`${format.format(time).replace(" ", "T")}Z`) - Math.floor(time / 1000) * 1000;
  const inZone = (wall: number): number => wall - aheadAt(wall - aheadAt(wall));
  return last && !clock ? inZone(plain + DAY_MS) - 1 : inZone(plain);
}
