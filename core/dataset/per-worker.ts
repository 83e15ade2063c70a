import { expectFunction } from "../base/errors/arguments.ts";
import { LambentError } from "../base/errors/lambent-error.ts";
import { HELD, type Held, type Lineage, type Operation } from "../engine/lineage/lineage.ts";

/** Something that each worker makes for itself when a task first needs it, and keeps for the job's later tasks. */
export class PerWorker<T> {
  readonly #id: number;
  readonly #lineage: Lineage;
  readonly #create: () => T;
  readonly #close?: (value: Awaited<T>) => unknown;

  /** @internal */
  constructor({ name, lineage }: Operation, create: () => T, close?: (value: Awaited<T>) => unknown) {
    expectFunction(name, create, close ?? create);
    this.#id = lineage.nextId();
    this.#lineage = lineage;
    this.#create = create;
    this.#close = close;
  }

  /** What `create` returned on this worker: a promise, if it is async. Only tasks can read it. */
  get value(): T {
    const { tally, perWorker } = this.#lineage.options;
    if (perWorker && tally()) return perWorker.get(this.#id, this.#create, this.#close);
    throw new LambentError(
      "invalid",
      "Only a task can read the value of sc.perWorker. For the driver's own I/O, make a client inside sc.once.",
    );
  }

  /** @internal */
  [HELD](): Held {
    return { compared: [this.#create] };
  }
}
