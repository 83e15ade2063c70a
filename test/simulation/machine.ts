import { type Clock, sleep } from "../../core/base/ports/clock.ts";
import type { Store } from "../../core/base/ports/store.ts";

const NEVER = new Promise<never>(() => {});

/** A simulated process. It can die or freeze at any step, which is just before or just after a request that it makes. */
export class Machine {
  dead = false;
  steps = 0;
  /** Called at each step, where it may `die` or `freeze`. */
  onStep: () => void = () => {};
  onDeath: () => void = () => {};
  readonly clock: Clock;
  private frozenUntil = 0;

  constructor(private readonly world: Clock) {
    this.clock = { now: world.now, after: (ms, fn) => this.timer(ms, fn) };
  }

  die() {
    this.dead = true;
    this.onDeath();
  }

  freeze(ms: number) {
    this.frozenUntil = this.world.now() + ms;
  }

  /** `request`, as made from this process. */
  async does<T>(request: () => Promise<T>): Promise<T> {
    await this.step();
    const [settled] = await Promise.allSettled([request()]);
    await this.step();
    if (settled.status === "rejected") throw settled.reason;
    return settled.value;
  }

  seeing(store: Store): Store {
    const methods = ["get", "read", "stat", "page", "children", "put", "create", "move", "delete", "deleteFolder"];
    const gated = Object.fromEntries(methods.map((name) => [name, (...args) => this.does(() => store[name](...args))]));
    return { ...gated, readSize: store.readSize, list: store.list.bind(store) } as Store;
  }

  private async step() {
    if (!this.dead) {
      this.steps++;
      this.onStep();
    }
    if (this.frozenUntil > this.world.now()) await sleep(this.world, this.frozenUntil - this.world.now());
    if (this.dead) await NEVER;
  }

  private timer(ms: number, fn: () => void) {
    let cancel = this.world.after(ms, () => {
      if (this.frozenUntil > this.world.now()) cancel = this.timer(this.frozenUntil - this.world.now(), fn);
      else if (!this.dead) fn();
    });
    return () => cancel();
  }
}
