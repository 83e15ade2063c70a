import type { Clock } from "../../core/ports/clock.ts";

/** Time that passes only when nothing is left to do, so a day takes no longer than its events. */
export class VirtualClock implements Clock {
  private time = 1_800_000_000_000;
  /** Latest first, and among equals the one set last. */
  private readonly timers: { at: number; fn?: () => void }[] = [];

  now = () => this.time;

  after = (ms: number, fn: () => void) => {
    const timer = { at: this.time + Math.max(ms, 0), fn };
    const before = this.timers.findLastIndex(({ at }) => at > timer.at);
    this.timers.splice(before + 1, 0, timer);
    return () => {
      timer.fn = undefined;
    };
  };

  /** Fires timers in order until none is left, or `ms` have passed. Answers whether none is left. */
  async run(ms: number): Promise<boolean> {
    for (const end = this.time + ms; this.time < end; ) {
      await settle();
      let timer = this.timers.pop();
      while (timer && !timer.fn) timer = this.timers.pop();
      if (!timer) return true;
      this.time = timer.at;
      timer.fn();
    }
    return false;
  }
}

/** A driver's turns begin on real immediates, which have to run out before time may move. */
async function settle() {
  do await new Promise(setImmediate);
  while (process.getActiveResourcesInfo().includes("Immediate"));
}
