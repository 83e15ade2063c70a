import { AsyncLocalStorage } from "node:async_hooks";
import { writeSync } from "node:fs";

interface Owner {
  jobId: string | undefined;
}

/**
 * Gives an error that nothing caught to the job whose code made it. Lambda would end the process and lose the error,
 * and a warm process goes on to other jobs while an earlier one's timers and sockets still fire.
 */
export class Escapes {
  private readonly owner = new AsyncLocalStorage<Owner>();
  private current?: Owner & { fail(error: Error): void };

  /** Takes the process's handlers over. `harmless` says which rejections to ignore. */
  constructor(harmless: (reason: unknown) => boolean = () => false) {
    process.removeAllListeners("uncaughtException").on("uncaughtException", (error) => this.escaped(error));
    process.removeAllListeners("unhandledRejection").on("unhandledRejection", (reason) => {
      if (!harmless(reason)) this.escaped(reason);
    });
  }

  /** Runs `work`, and meanwhile calls `fail` with each error that escapes from this job. */
  async during<T>(jobId: string | undefined, fail: (error: Error) => void, work: () => Promise<T>): Promise<T> {
    this.current = { jobId, fail };
    try {
      return await this.owner.run({ jobId }, work);
    } finally {
      this.current = undefined;
    }
  }

  private escaped(reason: unknown): void {
    const error = reason instanceof Error ? reason : new Error(String(reason));
    const { current } = this;
    const owner = this.owner.getStore() ?? current;
    if (current && owner?.jobId === current.jobId) current.fail(error);
    // Not through `console`, which may be another job's log just now. The message may hold this job's data.
    else
      writeSync(
        2,
        `${JSON.stringify({ level: "WARN", event: "late error", jobId: owner?.jobId, name: error.name })}\n`,
      );
  }
}
