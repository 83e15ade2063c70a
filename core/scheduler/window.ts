const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 5000;

/** How many invocations to have under way. A throttle shrinks it to what is running; successes widen it slowly. */
export class ConcurrencyWindow {
  private width: number;
  private pauseMs = FIRST_PAUSE_MS;

  constructor(private readonly most: number) {
    this.width = most;
  }

  get size(): number {
    return Math.floor(this.width);
  }

  /** Answers how long to wait before invoking again: nothing while others run, as their ends pace the next. */
  throttled(stillRunning: number): number {
    this.width = Math.max(1, Math.min(this.width, stillRunning));
    if (stillRunning > 0) return 0;
    this.pauseMs = Math.min(this.pauseMs * 2, LONGEST_PAUSE_MS);
    return this.pauseMs;
  }

  accepted(): void {
    this.pauseMs = FIRST_PAUSE_MS;
    this.width = Math.min(this.most, this.width + Math.max(1 / this.width, 1 / 16));
  }
}
