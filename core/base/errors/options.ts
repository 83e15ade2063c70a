import { expectArgument, expectFunction } from "./arguments.ts";
import { LambentError } from "./lambent-error.ts";

/** Refuses an option that the operator does not have, which would otherwise be ignored in silence. */
export function checkOptions<T extends object>(operator: string, options: T, names: readonly (keyof T & string)[]): T {
  const expected = `options among { ${names.join(", ")} }`;
  expectArgument(typeof options === "object" && options !== null, operator, expected, options);
  const known = Object.keys(options).every((name) => (names as readonly string[]).includes(name));
  expectArgument(known, operator, expected, options);
  return options;
}

/** For operators that would take a promise for a result, or not wait for it. */
export function expectSynchronous(operator: string, fn: unknown, instead = "mapPartitions"): void {
  expectFunction(operator, fn);
  if (!(fn as object).constructor.name.startsWith("Async")) return;
  throw new LambentError(
    "invalid",
    `The function given to ${operator} must be synchronous. mapAsync and ${instead} can be async.`,
  );
}

/** A function of one row is a key, and as a comparator it would give nonsense in silence. */
export function expectComparator(operator: string, compare: (a: never, b: never) => number): void {
  expectSynchronous(operator, compare);
  expectArgument(compare.length !== 1, operator, "a comparator of two rows, such as (a, b) => a.age - b.age", compare);
}

/** Say `true` if the function leaves keys as they are, so that the partitioner still holds. */
export type Preserves = boolean | { preservesPartitioning?: boolean };

export function preserves(operator: string, given: Preserves = false): boolean {
  return typeof given === "boolean"
    ? given
    : !!checkOptions(operator, given, ["preservesPartitioning"]).preservesPartitioning;
}

export function expectNames(operator: string, option: string, names: readonly string[] = []): void {
  const ok = Array.isArray(names) && names.every((name) => typeof name === "string");
  expectArgument(
    ok && new Set(names).size === names.length,
    operator,
    `${option} to be a list of different names`,
    names,
  );
}
