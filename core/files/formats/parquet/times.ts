import { DAY_NANOS } from "../schema/exact.ts";

/* Parquet's twelve-byte times and intervals. */

const JULIAN_1970 = 2_440_588n;
const INTERVAL =
  /^(?:(\d+) years? ?)?(?:(\d+) months? ?)?(?:(\d+) days? ?)?(?:(\d+):([0-5]\d):([0-5]\d)(?:\.(\d{1,3}))?)?$/;

/** Spark counts microseconds in 64 bits, and lets them wrap around on their way to a Julian day. This undoes that. */
export function int96Nanos(stored: Buffer): bigint {
  const nanos = (BigInt(stored.readInt32LE(8)) - JULIAN_1970) * DAY_NANOS + stored.readBigInt64LE();
  return BigInt.asIntN(64, nanos / 1000n) * 1000n + (nanos % 1000n);
}

export function int96Of(nanos: bigint): Uint8Array {
  const ofDay = ((nanos % DAY_NANOS) + DAY_NANOS) % DAY_NANOS;
  const stored = Buffer.alloc(12);
  stored.writeBigInt64LE(ofDay);
  stored.writeInt32LE(Number((nanos - ofDay) / DAY_NANOS + JULIAN_1970), 8);
  return stored;
}

/** As DuckDB spells it: `1 year 2 months 3 days 04:00:05.25`. */
export function intervalText(stored: Buffer): string {
  const [months, days, millis] = [0, 4, 8].map((at) => stored.readUInt32LE(at));
  const counts = Object.entries({ year: Math.floor(months / 12), month: months % 12, day: days });
  const words = counts.filter(([, n]) => n > 0).map(([unit, n]) => `${n} ${unit}${n === 1 ? "" : "s"}`);
  const hours = String(Math.floor(millis / 3_600_000)).padStart(2, "0");
  const rest = new Date(millis)
    .toISOString()
    .slice(13, -1)
    .replace(/\.?0*$/, "");
  return [...words, ...(millis > 0 || words.length === 0 ? [hours + rest] : [])].join(" ");
}

export function intervalOf(text: unknown): Uint8Array | undefined {
  const match = typeof text === "string" && text !== "" && INTERVAL.exec(text);
  if (!match) return undefined;
  const [, years, months, days, hours, minutes, seconds] = match.map((part) => Number(part ?? 0));
  const millis = ((hours * 60 + minutes) * 60 + seconds) * 1000 + Number((match[7] ?? "").padEnd(3, "0"));
  const counts = [years * 12 + months, days, millis];
  return counts.every((count) => count < 2 ** 32) ? new Uint8Array(Uint32Array.from(counts).buffer) : undefined;
}
