import { setTimeout } from "node:timers/promises";

/** Keeps one task to its share of a table's capacity. A request's cost is known only afterwards, so that is when it waits. */
export class Pace {
  /** When all that has been used so far will have been earned. */
  private paidAt = performance.now();

  /** `perSecond` is Infinity where there is no limit. */
  constructor(readonly perSecond: number) {}

  async used(units: number): Promise<void> {
    const now = performance.now();
    // Time spent idle earns at most a second's worth.
    this.paidAt = Math.max(this.paidAt, now - 1000) + (units / this.perSecond) * 1000;
    if (this.paidAt > now) await setTimeout(this.paidAt - now);
  }
}
