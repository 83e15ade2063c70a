import type { Span } from "../../output/lanes.ts";

const NARROWEST_MS = 10;
const TICK_STEPS_MS = [1, 2, 5, 10, 20, 50, 100, 200, 500].concat(
  [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21_600, 43_200, 86_400].map(
    (seconds) => seconds * 1000,
  ),
);

/** A part of the job's time, kept inside it. Undefined stands for the whole, which grows while the job runs. */
export function within(total: number, start: number, length: number): Span | undefined {
  if (length >= total) return undefined;
  const from = Math.min(Math.max(start, 0), total - length);
  return { start: from, end: from + length };
}

/** Magnifies by `factor`, leaving the time `at` where it is. */
export function zoomed(total: number, { start, end }: Span, factor: number, at = (start + end) / 2): Span | undefined {
  const length = Math.max((end - start) / factor, NARROWEST_MS);
  return within(total, at - ((at - start) * length) / (end - start), length);
}

export function ticksOf({ start, end }: Span, width: number): { time: number; label: string }[] {
  const step = TICK_STEPS_MS.find((ms) => (ms * width) / (end - start) >= 80) ?? 86_400_000;
  const ticks = [];
  for (let time = Math.ceil(start / step) * step; time <= end; time += step) {
    const parts = { h: Math.floor(time / 3_600_000), min: Math.floor(time / 60_000) % 60, s: (time % 60_000) / 1000 };
    const words = Object.entries(parts).flatMap(([unit, amount]) => (amount > 0 ? `${amount} ${unit}` : []));
    ticks.push({ time, label: words.join(" ") || "0" });
  }
  return ticks;
}
