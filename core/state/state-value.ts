import { HELD, type Held } from "../engine/lineage/lineage.ts";

/** A value that lasts from one successful run of a job to the next. */
export class State<T> {
  /** @internal */
  constructor(
    private current: T,
    private readonly keep: (value: T) => void,
  ) {}

  /** What this run last set, or else what the last successful run left, or else the initial value. */
  get value(): T {
    return this.current;
  }

  /** It is stored only if the run succeeds. */
  set(value: T): void {
    this.keep(value);
    this.current = value;
  }

  /** @internal */
  [HELD](): Held {
    return { compared: [this.current] };
  }
}
