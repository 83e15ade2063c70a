import type { Program } from "../execution/program.ts";

/** One round that counts the edges at every vertex, with no call for each edge. */
export const degreesProgram: Program<Int32Array, true> = {
  traits: [],
  firstStep: true,
  start: ({ count }) => new Int32Array(count),
  shared: (degrees) => degrees,
  sender:
    ({ src, dst, numbers }) =>
    () => {
      const counts = new Int32Array(numbers.length);
      for (const ends of [src, dst]) for (let edge = 0; edge < ends.length; edge++) counts[ends[edge]]++;
      return { targets: numbers, values: counts };
    },
  updater: (degrees, { first }) => ({
    receive({ targets, values }) {
      for (let i = 0; i < targets.length; i++) degrees[targets[i] - first] += values[i] as number;
    },
    finish: () => ({ totals: [] }),
  }),
  next: () => undefined,
  result: (degrees) => degrees,
};
