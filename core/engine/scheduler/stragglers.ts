const FEWEST_TASKS = 10;
const SLOWDOWN = 3;
/** A cold start alone can take this long. */
const SHORTEST_MS = 2000;

/**
 * How long a task may run before it gets a second attempt, given the times of those of its stage that have finished.
 * It is Cubed's rule: three times the median, once half of at least ten are done.
 */
export function stragglerThreshold(finishedMs: readonly number[], tasks: number): number {
  if (tasks < FEWEST_TASKS || finishedMs.length < tasks / 2) return Infinity;
  const median = finishedMs.toSorted((a, b) => a - b)[finishedMs.length >> 1];
  return Math.max(SLOWDOWN * median, SHORTEST_MS);
}
