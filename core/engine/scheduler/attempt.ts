import { getChecked } from "../blocks/checked-objects.ts";
import { deferred } from "../../base/streams/parallel.ts";
import { afterRunning, sleep } from "../../base/ports/clock.ts";
import type { CoordinatorHost } from "../../base/ports/host.ts";
import type { Invocation } from "../../base/ports/invoker.ts";
import { addUsage } from "../../base/ports/usage.ts";
import { orphanReplyKey, type TaskReply, unwrap } from "../worker/messages.ts";
import type { Meter } from "./usage-meter.ts";
import type { Orphan, TaskOrder } from "./task-request.ts";

export type Delivery =
  | Exclude<Invocation, { kind: "replied" }>
  | { kind: "replied"; reply: TaskReply }
  /** An orphan never reported back, or nobody is listening any more. That is not held against the task. */
  | { kind: "abandoned" };

interface CourierOptions {
  host: CoordinatorHost;
  jobId: string;
  /** Makes this coordinator's attempt ids differ from every other's. */
  epoch: number;
  meter: Meter;
  log(source: string, text: string): void;
}

/** How long after a worker must have been cut off its reply is still waited for. */
const GRACE_MS = 15_000;
const ORPHAN_POLL_MS = 500;

/** Takes one attempt to a worker and brings back what came of it. */
export class Courier {
  private attempts = 0;
  private readonly sent = new Set<string>();

  constructor(private readonly options: CourierOptions) {}

  nextAttempt(): string {
    return `${this.options.epoch}.${this.attempts++}`;
  }

  /** Whether the attempt has left, and not come back. */
  wasSent(attempt: string): boolean {
    return this.sent.has(attempt);
  }

  async send(attempt: string, order: TaskOrder, signal: AbortSignal): Promise<Delivery> {
    const { host, meter } = this.options;
    const { invoker, clock } = host;
    const message = await order.message(attempt);
    if (signal.aborted) return { kind: "abandoned" };

    const silence = deferred<Invocation>();
    const giveUp = (): void => silence.resolve({ kind: "lost", cause: "other", detail: "its reply never came." });
    const cancel =
      invoker.timeoutMs === undefined ? undefined : afterRunning(clock, invoker.timeoutMs + GRACE_MS, giveUp);
    this.sent.add(attempt);
    try {
      const onLog = (line: string): void => this.log(order, line);
      const invocation = await meter.during(
        () => Promise.race([invoker.invoke(message, { signal, onLog, builder: order.builder }), silence.promise]),
        this.builderMb(order),
      );
      return invocation.kind === "replied" ? await this.open(invocation.reply, order) : invocation;
    } finally {
      cancel?.();
      this.sent.delete(attempt);
    }
  }

  /** Watches the store for an orphan's reply, for as long as it could still be running. */
  async adopt({ attempt, startedAt }: Orphan, order: TaskOrder, signal: AbortSignal): Promise<Delivery> {
    const { host, jobId, meter } = this.options;
    const { invoker, clock, store } = host;
    const until = startedAt + (invoker.timeoutMs ?? 0) + Math.min(GRACE_MS, invoker.timeoutMs ?? 0);
    this.sent.add(attempt);
    try {
      while (!signal.aborted) {
        const reply = await getChecked(store, orphanReplyKey(jobId, attempt));
        if (reply) return await this.open(reply, order);
        if (clock.now() > until) break;
        await meter.during(() => sleep(clock, ORPHAN_POLL_MS), this.builderMb(order), true);
      }
      return { kind: "abandoned" };
    } finally {
      this.sent.delete(attempt);
    }
  }

  private builderMb({ builder }: TaskOrder): number | undefined {
    return builder ? this.options.host.invoker.builder?.().memoryMb : undefined;
  }

  private async open(bytes: Uint8Array, order: TaskOrder): Promise<Delivery> {
    const { reported } = this.options.meter;
    // A reply cannot count the write that stores it.
    const reply = await unwrap<TaskReply>(bytes, this.options.host.store, () => reported.writes++);
    addUsage(reported, reply.usage);
    for (const line of reply.logs) this.log(order, line);
    return { kind: "replied", reply };
  }

  private log({ stage, partition }: TaskOrder, line: string): void {
    this.options.log(`${stage.progress.label} #${partition}`, line);
  }
}
