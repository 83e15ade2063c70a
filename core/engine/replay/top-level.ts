import { deferred } from "../../base/streams/parallel.ts";

/**
 * Lets the top level of a job's files wait for real things, such as WebAssembly or a connection, as the set-up of a
 * Lambda function may. Every process does that work itself. What follows each wait runs as more of the same turn.
 */
export class TopLevel {
  /** Whether a top level is running or waiting. */
  active = false;
  private readonly ready: (() => void)[] = [];
  private arrival = deferred<void>();
  private timers: { callback: unknown; cancel(): void }[] = [];

  /** `dropsTimer` says, once the top level has ended, which of its timers must not fire. */
  constructor(private readonly dropsTimer: (callback: unknown) => boolean) {}

  readonly run = async (body: () => Promise<void>): Promise<void> => {
    this.active = true;
    try {
      await this.resume(body());
    } finally {
      this.active = false;
      for (const { callback, cancel } of this.timers) if (this.dropsTimer(callback)) cancel();
    }
  };

  /** The bundler puts this around whatever a top level awaits. */
  readonly resume = <T>(awaited: T): Promise<Awaited<T>> =>
    new Promise((resolve, reject) => {
      const queue = (go: () => void): void => {
        this.ready.push(go);
        this.arrival.resolve();
      };
      Promise.resolve(awaited).then(
        (value) => queue(() => resolve(value)),
        (error) => queue(() => reject(error)),
      );
    });

  /** Gives the function that lets the top level go on. */
  async next(): Promise<() => void> {
    if (this.ready.length === 0) {
      this.arrival = deferred();
      await this.arrival.promise;
    }
    return this.ready.shift() as () => void;
  }

  noteTimer(callback: unknown, cancel: () => void): void {
    this.timers.push({ callback, cancel });
  }

  cancelTimers(): void {
    for (const { cancel } of this.timers.splice(0)) cancel();
  }
}
