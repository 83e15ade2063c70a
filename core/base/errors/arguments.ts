import { describe } from "./describe.ts";
import { LambentError } from "./lambent-error.ts";

/** Above real use (a terabyte in 64 MB pieces is 16,384), and small enough for a coordinator to track. */
export const MAX_PARTITIONS = 100_000;

/** Refuses an argument of an operator: `${operator} needs ${expected}, but got ${value}.` */
export function expectArgument(ok: boolean, operator: string, expected: string, value: unknown): asserts ok {
  if (!ok) throw new LambentError("invalid", `${operator} needs ${expected}, but got ${describe(value)}.`);
}

export function expectFunction(operator: string, ...functions: unknown[]): void {
  for (const fn of functions) expectArgument(typeof fn === "function", operator, "a function", fn);
}

export function expectCount(operator: string, count: number): void {
  expectArgument(Number.isSafeInteger(count) && count >= 0, operator, "a whole number, 0 or more", count);
}

export function expectPartitions(operator: string, count: number): number {
  const ok = Number.isInteger(count) && count >= 1 && count <= MAX_PARTITIONS;
  expectArgument(ok, operator, `a partition count from 1 to ${MAX_PARTITIONS}`, count);
  return count;
}

export function notAPair(operator: string, row: unknown): LambentError {
  return new LambentError("invalid", `${operator} needs [key, value] pairs, but met ${describe(row)}.`);
}

export function asPair(operator: string, row: unknown): [unknown, unknown] {
  if (!Array.isArray(row) || row.length !== 2) throw notAPair(operator, row);
  return row as [unknown, unknown];
}

export function notIterable(operator: string, returned: unknown): LambentError {
  const problem = `must return an array or another iterable, but returned ${describe(returned)}`;
  return new LambentError("invalid", `The function given to ${operator} ${problem}.`);
}
