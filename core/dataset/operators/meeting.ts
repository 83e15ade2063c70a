import { LambentError } from "../../base/errors/lambent-error.ts";
import { deferred } from "../../base/streams/parallel.ts";

/** Where the partitions of a barrier stage wait for each other, round after round. */
export class Meeting {
  private messages: unknown[] = [];
  private waiting = 0;
  private left = false;
  private met = deferred<unknown[]>();

  constructor(private readonly members: number) {}

  async join(member: number, message: unknown): Promise<unknown[]> {
    const { met, messages } = this;
    messages[member] = message;
    if (++this.waiting === this.members) {
      met.resolve(messages);
      Object.assign(this, { messages: [], waiting: 0, met: deferred() });
    }
    this.check();
    return [...(await met.promise)];
  }

  leave(): void {
    this.left = true;
    this.check();
  }

  private check(): void {
    if (!this.left || this.waiting === 0) return;
    this.met.reject(
      new LambentError("invalid", "A partition ended while others wait at a barrier. All must call it equally often."),
    );
  }
}
