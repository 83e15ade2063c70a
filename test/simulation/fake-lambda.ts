import { unpack } from "../../core/base/codec/codec.ts";
import { sleep } from "../../core/base/ports/clock.ts";
import type { Invocation } from "../../core/base/ports/invoker.ts";
import { Machine } from "./machine.ts";
import type { World } from "./world.ts";

export const WORKER_TIMEOUT_MS = 30_000;
const LOST: Invocation = { kind: "lost", cause: "other", detail: "it died." };

/** Runs real workers on simulated machines, behind Lambda's concurrency limit and with its faults. */
export class FakeLambda {
  running = 0;
  mostRunning = 0;
  throttles = 0;
  downUntil = 0;
  private readonly warm = [];
  /** Three failures of one task are survived; a fourth rightly fails the job. */
  private readonly failures = new Map<string, number>();

  constructor(
    private readonly world: World,
    public limit: number,
  ) {}

  /** As with the real thing, a caller that stops listening does not stop the worker. */
  invoke(message: Uint8Array, signal: AbortSignal): Promise<Invocation> {
    const dropped = new Promise<Invocation>((resolve) => signal.addEventListener("abort", () => resolve(LOST)));
    return Promise.race([this.deliver(message), dropped]);
  }

  private async deliver(message: Uint8Array): Promise<Invocation> {
    const { dice, clock } = this.world;
    const { spec, stage, round, partition } = unpack<{ content }>(message).content;
    const task = `${stage}${round === undefined ? "" : `@${round}`}.${partition}`;
    this.world.onInvoke(spec.id, task);
    await sleep(clock, dice.between(1, 10));
    if (dice.strikes("Lambda is down for a while", 0.03, 1)) this.downUntil = clock.now() + dice.between(100, 20_000);
    if (clock.now() < this.downUntil) return { ...LOST, outage: true };
    if (this.running >= this.limit || dice.strikes("429", 0.3)) {
      this.throttles++;
      return { kind: "throttled" };
    }
    const fails = (fault: string) => {
      const count = this.failures.get(spec.id + task) ?? 0;
      return count < 3 && dice.strikes(fault, 0.08) && this.failures.set(spec.id + task, count + 1);
    };
    if (fails("lost invoke")) return new Promise(() => {});
    if (dice.strikes("duplicate invoke", 0.2)) this.execute(message, () => false);
    if (fails("worker dies before writing")) return this.execute(message, (steps) => steps === 1);
    if (fails("worker dies midway")) return this.execute(message, () => dice.between(0, 1) < 0.3);
    const invocation = await this.execute(message, () => false);
    if (dice.strikes("connection to Lambda reset", 0.05, 1)) return { ...LOST, outage: true };
    return fails("worker dies after writing") ? LOST : invocation;
  }

  private async execute(message: Uint8Array, diesAt: (steps: number) => boolean): Promise<Invocation> {
    const { dice, clock, engine } = this.world;
    this.mostRunning = Math.max(this.mostRunning, ++this.running);
    const { machine, worker } = this.warm.pop() ?? this.cold(engine);
    await sleep(clock, this.world.taskMs(message) + (dice.strikes("straggler", 0.05) ? 10_000 : 0));
    const invocation = await new Promise<Invocation>((resolve) => {
      machine.steps = 0;
      machine.onStep = () => diesAt(machine.steps) && machine.die();
      machine.onDeath = () => resolve(LOST);
      worker.run(message).then(
        (reply) => resolve({ kind: "replied", reply }),
        () => resolve(LOST),
      );
    });
    if (!machine.dead) this.warm.push({ machine, worker });
    this.running--;
    return invocation;
  }

  private cold(engine: World["engine"]) {
    const machine = new Machine(this.world.clock);
    return { machine, worker: engine.createWorker(this.world.hostOn(machine)) };
  }
}
