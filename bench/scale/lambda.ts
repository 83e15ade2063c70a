import { pack } from "../../core/base/codec/codec.ts";
import { toFailure } from "../../core/base/errors/failure.ts";
import { type Clock, sleep } from "../../core/base/ports/clock.ts";
import type { Invocation, InvokeOptions, Invoker } from "../../core/base/ports/invoker.ts";
import type { Store } from "../../core/base/ports/store.ts";
import { noUsage } from "../../core/base/ports/usage.ts";
import { noMeasures } from "../../core/engine/job/attempts.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import { type Commit, type TaskMessage, type TaskReply, unwrap } from "../../core/engine/worker/messages.ts";
import { MAX_INVOCATIONS } from "../../functions/aws/environment.ts";
import type { ModelBucket } from "./bucket.ts";
import { Machine } from "./machine.ts";
import { ASSUMED, LIMITS } from "./model.ts";

interface Worker {
  machine: Machine;
  /** Its times, as a share of those that were measured. */
  speed: number;
}

export type Model = (message: TaskMessage, machine: Machine, speed: number) => Promise<Commit>;

const END_POLL_MS = 5000;

/** Lambda, as the coordinator sees it. A worker is billed until its task ends, even if nobody is waiting any more. */
export class ModelLambda implements Invoker {
  readonly concurrency = MAX_INVOCATIONS;
  readonly elastic = true;
  readonly timeoutMs = LIMITS.timeoutMs;
  readonly billed = { invokes: 0, gbSeconds: 0 };
  workers = 0;
  private readonly warm: Worker[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly bucket: ModelBucket,
    private readonly coordinator: Machine,
    private readonly model: Model,
    private readonly random: () => number,
    /** Of all attempts. One that fails loses its worker at the worst moment: when its work is done. */
    private readonly failingShare = 0,
  ) {}

  /** Where a message that was too large for an invocation lies. */
  private get unbilled(): Store {
    return { get: async (key: string) => this.bucket.objects.get(key)?.bytes } as Store;
  }

  async invoke(message: Uint8Array, { signal }: InvokeOptions): Promise<Invocation> {
    const dropped = new Promise<Invocation>((resolve) =>
      signal.addEventListener("abort", () => resolve({ kind: "lost", cause: "other", detail: "it was dropped." })),
    );
    await this.coordinator.request();
    await this.coordinator.transfer((message.length * 4) / 3);
    return Promise.race([this.run(message), dropped]);
  }

  private async run(sent: Uint8Array): Promise<Invocation> {
    const { clock } = this;
    const message = await unwrap<TaskMessage>(sent, this.unbilled);
    await sleep(clock, ASSUMED.invokeMs);
    const since = clock.now();
    const worker = this.warm.pop() ?? (await this.coldStart(message));
    const { machine, speed } = worker;
    const outcome = await this.model(message, machine, speed).then(
      (commit) => ({ commit }),
      (error) => ({ failure: toFailure(error) }),
    );
    // A real worker asks now and then whether its job is over, and once more if it has written.
    const polls = Math.floor((clock.now() - since) / END_POLL_MS);
    await Promise.all(Array.from({ length: polls + 1 }, () => machine.store.stat(keys.end(message.spec.id))));
    this.billed.invokes++;
    this.billed.gbSeconds += ((message.spec.settings.memoryMb / 1024) * (clock.now() - since)) / 1000;
    if (this.failingShare > 0 && this.random() < this.failingShare)
      return { kind: "lost", cause: "other", detail: "it crashed." };
    this.warm.push(worker);
    const content: TaskReply = { outcome, logs: [], usage: noUsage(), measures: noMeasures() };
    const reply = pack({ content });
    await this.coordinator.transfer((reply.length * 4) / 3);
    this.coordinator.woken();
    return { kind: "replied", reply };
  }

  private async coldStart({ spec }: TaskMessage): Promise<Worker> {
    this.workers++;
    const machine = new Machine(this.clock, this.bucket, spec.settings.memoryMb);
    await sleep(this.clock, ASSUMED.coldStartMs);
    await machine.store.get(keys.bundle(spec.bundle));
    const speed = 1 + (2 * this.random() - 1) * ASSUMED.speedSpread;
    return { machine, speed };
  }
}
