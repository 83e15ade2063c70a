/** Time as the coordinator sees it, so that a simulation can supply its own. */
export interface Clock {
  /** Milliseconds since the epoch. */
  now(): number;
  /** Calls `fn` once, after `ms`. The returned function cancels that. */
  after(ms: number, fn: () => void): () => void;
}

// Taken at load: while a driver runs, these globals are its own.
const { now } = Date;
const schedule = setTimeout;

export const systemClock: Clock = {
  now,
  after(ms, fn) {
    const timer = schedule(fn, Math.min(ms, 2 ** 31 - 1));
    return () => clearTimeout(timer);
  },
};

export function sleep(clock: Clock, ms: number): Promise<void> {
  return new Promise((resolve) => clock.after(ms, resolve));
}

const STEP_MS = 5000;

/** `clock.after`, for time in which this process runs. It is counted in steps, so a freeze counts as one step at most. */
export function afterRunning(clock: Clock, ms: number, fn: () => void): () => void {
  let cancel: () => void;
  const wait = (left: number): void => {
    cancel = clock.after(Math.min(left, STEP_MS), () => (left > STEP_MS ? wait(left - STEP_MS) : fn()));
  };
  wait(ms);
  return () => cancel();
}

/** Runs `fn` again and again, `ms` after each run ends. The returned function stops it and awaits the last run. */
export function repeat(clock: Clock, ms: number, fn: () => Promise<void> | void): () => Promise<void> {
  let stopped = false;
  let running: Promise<void> | undefined;
  const tick = (): void => {
    running = (async () => {
      await fn();
      if (!stopped) cancel = clock.after(ms, tick);
    })();
  };
  let cancel = clock.after(ms, tick);
  return async () => {
    stopped = true;
    cancel();
    await running;
  };
}
