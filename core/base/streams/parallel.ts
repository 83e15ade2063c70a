/** `items.map(fn)` with at most `limit` calls under way. After a failure it starts no more, and awaits the rest. */
export async function mapParallel<T, U>(
  items: readonly T[],
  limit: number,
  fn: (item: T, index: number) => Promise<U>,
): Promise<U[]> {
  const results: U[] = [];
  const failures: unknown[] = [];
  let next = 0;
  const work = async (): Promise<void> => {
    while (next < items.length && failures.length === 0) {
      const index = next++;
      try {
        results[index] = await fn(items[index], index);
      } catch (error) {
        failures.push(error);
      }
    }
  };
  await Promise.all(Array.from({ length: Math.min(limit, items.length) }, work));
  if (failures.length > 0) throw failures[0];
  return results;
}

export interface Deferred<T> {
  promise: Promise<T>;
  resolve(value: T): void;
  reject(error: unknown): void;
}

/** A promise settled from outside. Its rejection is not reported as unhandled. */
export function deferred<T>(): Deferred<T> {
  const result = {} as Deferred<T>;
  result.promise = new Promise<T>((resolve, reject) => Object.assign(result, { resolve, reject }));
  result.promise.catch(() => {});
  return result;
}

/** Waits for `work`, but no longer than `ms`. */
export async function withinPatience(work: Promise<unknown>, ms: number): Promise<void> {
  const patience = deferred<void>();
  const timer = setTimeout(patience.resolve, ms);
  await Promise.race([work, patience.promise]).finally(() => clearTimeout(timer));
}
