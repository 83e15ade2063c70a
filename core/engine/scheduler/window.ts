const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 5000;
const [STEP_MS, LONGEST_STEP_MS] = [500, 4000];
const GROWTH = 1.3;

/**
 * How many invocations to have under way. A throttle shrinks it to what is running. It widens with time and not with
 * tasks, so it is back within seconds of there being room, however long the tasks are.
 */
export class ConcurrencyWindow {
  size: number;
  /** How long to wait before widening. It grows while each try meets the same limit. */
  stepMs = STEP_MS;
  private pauseMs = FIRST_PAUSE_MS;
  private wasThrottled = false;

  constructor(private readonly most: number) {
    this.size = most;
  }

  get isNarrowed(): boolean {
    return this.size < this.most;
  }

  /**
   * Answers how long to wait before invoking again. While other tasks run there is no wait, since each that ends makes
   * room.
   */
  throttled(stillRunning: number): number {
    this.size = Math.max(1, Math.min(this.size, stillRunning));
    this.wasThrottled = true;
    if (stillRunning > 0) return 0;
    this.pauseMs = Math.min(this.pauseMs * 2, LONGEST_PAUSE_MS);
    return this.pauseMs;
  }

  accepted(): void {
    this.pauseMs = FIRST_PAUSE_MS;
  }

  /** Call it every `stepMs` while tasks wait. */
  widen(): void {
    this.stepMs = this.wasThrottled ? Math.min(this.stepMs * 1.5, LONGEST_STEP_MS) : STEP_MS;
    const growth = this.wasThrottled ? GROWTH : 2;
    this.wasThrottled = false;
    this.size = Math.min(this.most, Math.ceil(this.size * growth));
  }
}
