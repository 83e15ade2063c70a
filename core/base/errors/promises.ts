import { LambentError } from "./lambent-error.ts";

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof value === "object" && value !== null && typeof (value as PromiseLike<unknown>).then === "function";
}

/** The error for a promise that nothing would wait for. `where` says how it came about. */
export function unawaited(where: string, promise: PromiseLike<unknown>): LambentError {
  // Its own failure would only hide this one.
  if (promise instanceof Promise) promise.catch(() => {});
  return new LambentError(
    "invalid",
    `${where}, and nothing awaits it. Use mapAsync, or do asynchronous work in mapPartitions.`,
  );
}

/** The promises in a row, to the depth of a pair of objects. */
export function promisesIn(row: unknown, depth = 3): PromiseLike<unknown>[] {
  if (isThenable(row)) return [row];
  if (depth === 0 || typeof row !== "object" || row === null) return [];
  const isOpen = Array.isArray(row) || Object.getPrototypeOf(row) === Object.prototype;
  const fields = !isOpen ? [] : Array.isArray(row) ? row.slice(0, 16) : Object.values(row).slice(0, 64);
  return fields.flatMap((field) => promisesIn(field, depth - 1));
}

/** Refuses a batch on its way into an action if its first or last row holds a promise; with `everyRow`, if any is one. */
export function expectSettled(operator: string, rows: readonly unknown[], everyRow: boolean): void {
  const isFound = promisesIn(rows[0]).length + promisesIn(rows[rows.length - 1]).length > 0;
  if (!isFound && !(everyRow && rows.some((row) => row instanceof Promise))) return;
  const [error] = rows
    .flatMap((row) => promisesIn(row))
    .map((each) => unawaited(`A promise has reached ${operator}`, each));
  throw error;
}

/** Node reports a rejection that nothing handled only when the microtasks have run out. This passes `value` on after that. */
export function afterRejections<T>(value: T): Promise<T> {
  return new Promise((resolve) => setImmediate(resolve, value));
}
