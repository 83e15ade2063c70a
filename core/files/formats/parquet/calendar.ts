import { DAY_NANOS } from "../schema/exact.ts";

/* Spark 2, and later ones on request, count the days before 15 October 1582 in the Julian calendar. */

const FIRST_GREGORIAN_DAY = -141_427;
const [LEGACY_TIMES, LEGACY_INT96, VERSION] = ["legacyDateTime", "legacyINT96", "version"].map(
  (name) => `org.apache.spark.${name}`,
);
/** Which of a file's columns have that calendar. */
export interface Julian {
  times: boolean;
  int96: boolean;
}

/** From a Parquet or Avro file's metadata. INT96 kept the old calendar until Spark 3.1. */
export function julianIn(metadata: ReadonlyMap<string, string | undefined>): Julian {
  const version = metadata.get(VERSION) ?? "";
  return {
    times: metadata.has(LEGACY_TIMES) || /^[12]\./.test(version),
    int96: metadata.has(LEGACY_INT96) || /^([12]|3\.0)\./.test(version),
  };
}

/** A copy has the new calendar, so it must not have these entries. */
export const CALENDAR_KEYS = [LEGACY_TIMES, LEGACY_INT96, VERSION];

/** The day since 1970 that has the same year, month and day in today's calendar. */
export function gregorianDay(day: number): number {
  if (day >= FIRST_GREGORIAN_DAY) return day;
  // Counted from 1 March of the year 0, so that a leap day comes last.
  const count = day + 719_470;
  const year = Math.floor((4 * count + 3) / 1461);
  const leapDays = Math.floor(year / 100) - Math.floor(year / 400);
  return count - leapDays - 719_468;
}

export function gregorianNanos(nanos: bigint): bigint {
  const day = Number(nanos / DAY_NANOS) - (nanos % DAY_NANOS < 0n ? 1 : 0);
  return day >= FIRST_GREGORIAN_DAY ? nanos : nanos + BigInt(gregorianDay(day) - day) * DAY_NANOS;
}
