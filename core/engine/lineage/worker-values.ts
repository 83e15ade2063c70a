import { withinPatience } from "../../base/streams/parallel.ts";

/** The values of `sc.perWorker` that one worker has made for one job. They outlast any one replay of its driver. */
export class WorkerValues {
  private readonly made = new Map<number, { value: unknown; close?(value: unknown): unknown }>();

  get isEmpty(): boolean {
    return this.made.size === 0;
  }

  get<T>(id: number, create: () => T, close?: (value: Awaited<T>) => unknown): T {
    const known = this.made.get(id);
    if (known) return known.value as T;
    const value = create();
    this.made.set(id, { value, close });
    // One that failed is made again by the next attempt.
    if (value instanceof Promise) value.catch(() => this.made.delete(id));
    return value;
  }

  /** Latest first, since a value may use an earlier one. A failure is only logged: the tasks have all ended. */
  async close(log: (line: string) => void): Promise<void> {
    const all = [...this.made.values()].reverse();
    this.made.clear();
    const closeAll = async (): Promise<void> => {
      for (const { value, close } of all) {
        try {
          await close?.(await value);
        } catch (error) {
          log(`Closing a value of sc.perWorker failed: ${error}`);
        }
      }
    };
    if (all.length > 0) await withinPatience(closeAll(), CLOSE_PATIENCE_MS);
  }
}

/** How long a worker waits for its values to close. */
export const CLOSE_PATIENCE_MS = 10_000;
