import { useEffect, useState } from "react";
import { describeDuration } from "../output/style.ts";

export { describeBytes as bytes } from "../../core/base/errors/describe.ts";
export { describeDollars as dollars } from "../../core/engine/job/cost.ts";

const whole = new Intl.NumberFormat("en");
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const relative = new Intl.RelativeTimeFormat("en");
const UNITS = { day: 86_400_000, hour: 3_600_000, minute: 60_000 } as const;

export const count = (number: number): string => whole.format(number);
export const roughly = (number: number): string => (number < 10_000 ? count(number) : compact.format(number));
export const plural = (number: number, noun: string): string => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;

export function duration(ms: number): string {
  const minutes = Math.floor(ms / 60_000);
  return minutes < 60 ? describeDuration(Math.max(ms, 0)) : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}

export function elapsed({ startedAt, endedAt }: { startedAt?: string; endedAt?: string }, now: number): string {
  return startedAt ? duration((endedAt ? Date.parse(endedAt) : now) - Date.parse(startedAt)) : "–";
}

export function moment(time: string): string {
  return new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
}

export function fromNow(time: string, now: number): string {
  const ms = Date.parse(time) - now;
  const [unit, size] = Object.entries(UNITS).find(([, size]) => Math.abs(ms) >= size) ?? [];
  if (size) return relative.format(Math.round(ms / size), unit as keyof typeof UNITS);
  return ms > 1000 ? `in ${Math.round(ms / 1000)} s` : "just now";
}

/** The time, renewed every second while `ticking`. */
export function useNow(ticking = true): number {
  const [now, setNow] = useState(Date.now);
  useEffect(() => {
    const timer = ticking ? setInterval(() => setNow(Date.now()), 1000) : undefined;
    return () => clearInterval(timer);
  }, [ticking]);
  return now;
}
