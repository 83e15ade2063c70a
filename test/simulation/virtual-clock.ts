import { type Clock, systemClock } from "../../core/base/ports/clock.ts";

interface Timer {
  at: number;
  /** Among equals, the one set first fires first. */
  order: number;
  fn?: () => void;
}

/** Work on other threads, which has to end before time may move. */
export const pendingCalls: Promise<unknown>[] = [];

const before = (a: Timer, b: Timer): boolean => a.at < b.at || (a.at === b.at && a.order < b.order);

/** Time that passes only when nothing is left to do, so a day takes no longer than its events. */
export class VirtualClock implements Clock {
  private time = 1_800_000_000_000;
  private set = 0;
  private readonly heap: Timer[] = [];

  now = (): number => this.time;

  after = (ms: number, fn: () => void): (() => void) => {
    const { heap } = this;
    const timer: Timer = { at: this.time + Math.max(ms, 0), order: this.set++, fn };
    let at = heap.length;
    for (; at > 0 && before(timer, heap[(at - 1) >> 1]); at = (at - 1) >> 1) heap[at] = heap[(at - 1) >> 1];
    heap[at] = timer;
    return () => {
      timer.fn = undefined;
    };
  };

  /**
   * Calls `start`, then fires timers in order until none is left or `ms` have passed, and answers whether none is left.
   * The system's clock is this one meanwhile.
   */
  async run(ms: number, start: () => void): Promise<boolean> {
    const real = { ...systemClock };
    Object.assign(systemClock, { now: this.now, after: this.after });
    try {
      start();
      for (const end = this.time + ms; this.time < end; ) {
        await settle();
        let timer = this.take();
        while (timer && !timer.fn) timer = this.take();
        if (!timer?.fn) return true;
        this.time = timer.at;
        timer.fn();
      }
      return false;
    } finally {
      Object.assign(systemClock, real);
    }
  }

  private take(): Timer | undefined {
    const { heap } = this;
    const [first, last] = [heap[0], heap.pop()];
    if (!last || heap.length === 0) return first;
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && before(heap[child + 1], heap[child])) child++;
      if (before(last, heap[child])) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = last;
    return first;
  }
}

/** A driver's turns begin on real immediates, which have to run out before time may move. */
async function settle(): Promise<void> {
  do {
    while (pendingCalls.length > 0) await pendingCalls.shift();
    await new Promise(setImmediate);
  } while (pendingCalls.length > 0 || process.getActiveResourcesInfo().includes("Immediate"));
}
