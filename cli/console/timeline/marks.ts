import type { AttemptsAnswer } from "../../../core/service/api/schemas.ts";
import { inLanes, type Span } from "../../output/lanes.ts";

export type Attempt = AttemptsAnswer["running"][number] & Partial<AttemptsAnswer["attempts"][number]>;

/** An attempt as it is drawn. Times are milliseconds from the job's start; one that is running has no end. */
export interface Mark extends Span {
  attempt: Attempt;
  lane: number;
  coldMs: number;
  /** It took far longer than others of its stage. */
  slow: boolean;
}

/** What can be picked out. Where several hold, the first gives the colour. */
export const TRAITS = {
  failed: ({ attempt }: Mark) => attempt.outcome === "failed" || attempt.outcome === "lost",
  straggler: ({ attempt, slow }: Mark) => slow || attempt.reason === "straggler",
  retry: ({ attempt }: Mark) => attempt.reason === "retry" || attempt.reason === "rebuild",
  cold: ({ attempt }: Mark) => attempt.cold === true,
};

export type Trait = keyof typeof TRAITS;

const SLOW = { factor: 3, coldFactor: 3, leastMs: 1000, fewestTasks: 3 };

const passOf = ({ stage, round }: Attempt): string => `${stage} ${round}`;

/** In order of their starts. Those that are running were last known to be so at `asOf`. */
export function marksOf(attempts: Attempt[], origin: number, asOf: number): Mark[] {
  const times = new Map<string, number[]>();
  for (const attempt of attempts) {
    if (attempt.outcome !== "succeeded") continue;
    const pass = passOf(attempt);
    if (!times.has(pass)) times.set(pass, []);
    times.get(pass)?.push(attempt.workMs ?? 0);
  }
  const slowAbove = new Map<string, number>();
  for (const [pass, all] of times) {
    const median = all.sort((a, b) => a - b)[all.length >> 1];
    if (all.length >= SLOW.fewestTasks) slowAbove.set(pass, Math.max(SLOW.factor * median, SLOW.leastMs));
  }
  return inLanes(
    attempts.map((attempt) => {
      const start = Date.parse(attempt.startedAt) - origin;
      const end = attempt.endedAt ? Date.parse(attempt.endedAt) - origin : Infinity;
      const { cold, workMs = (attempt.endedAt ? end : asOf - origin) - start } = attempt;
      // A cold worker also loads the job and has compiled nothing yet.
      const slow = workMs / (cold ? SLOW.coldFactor : 1) > (slowAbove.get(passOf(attempt)) ?? Infinity);
      return { attempt, start, end, slow, coldMs: cold ? Math.max(end - start - workMs, 0) : 0 };
    }),
  );
}

/** The mark in a lane that is closest to a time, if any is within `reach` of it. */
export function nearest(marks: Mark[], lane: number, time: number, reach = Infinity): Mark | undefined {
  let best: Mark | undefined;
  let least = reach;
  for (const mark of marks) {
    const distance = mark.lane === lane ? Math.max(mark.start - time, time - mark.end, 0) : Infinity;
    if (distance < least) [best, least] = [mark, distance];
  }
  return best;
}

/** The closest mark in the next lane up (-1) or down (1) that has any. */
export function across(marks: Mark[], from: Mark, direction: 1 | -1): Mark | undefined {
  const steps = marks.map(({ lane }) => (lane - from.lane) * direction).filter((step) => step > 0);
  return nearest(marks, from.lane + direction * steps.reduce((a, b) => Math.min(a, b), Infinity), from.start);
}
