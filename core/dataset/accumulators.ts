import { expectArgument, expectFunction } from "../base/errors/arguments.ts";
import { LambentError } from "../base/errors/lambent-error.ts";
import { HELD, type Held, type Lineage, type Operation, type Tally } from "../engine/lineage/lineage.ts";

/** How an accumulator of your own adds up. `add` and `merge` may change and return their first argument. */
export interface AccumulatorRules<In, Total> {
  /** The total before anything is added. */
  zero(): Total;
  add(total: Total, value: In): Total;
  /** Combines two tasks' totals. */
  merge(a: Total, b: Total): Total;
}

/** A total that tasks add to and the driver reads. A task counts once, however often it was tried. */
export interface Accumulator<In, Out> {
  readonly name: string | undefined;
  add(value: In): void;
  /** What the actions that have ended added. Only the driver can read it. */
  readonly value: Out;
  /** Sets the total back to its zero. Only the driver can. */
  reset(): void;
}

export interface NumberAccumulator extends Accumulator<number, number> {
  readonly sum: number;
  /** How many values were added. */
  readonly count: number;
  /** The sum divided by the count. */
  readonly avg: number;
}

class Tallied<In, Total> {
  private readonly id: number;
  private readonly lineage: Lineage;
  private readonly held: readonly unknown[];
  private driverTotal: Total;
  /** The running task's entry for this accumulator, kept to spare a lookup for each row. */
  private tally?: Tally;
  private entry?: { total: unknown };

  constructor(
    { name: operator, lineage, held }: Operation,
    private readonly rules: AccumulatorRules<In, Total>,
    readonly name: string | undefined,
  ) {
    expectFunction(operator, rules?.zero, rules?.add, rules?.merge);
    this.id = lineage.nextId();
    this.lineage = lineage;
    this.held = held;
    this.driverTotal = rules.zero();
    lineage.accumulators.set(this.id, (total) => {
      this.driverTotal = rules.merge(this.driverTotal, total as Total);
    });
  }

  add(value: In): void {
    const tally = this.lineage.options.tally();
    if (!tally) {
      this.driverTotal = this.rules.add(this.driverTotal, value);
      return;
    }
    if (tally !== this.tally || !this.entry) {
      this.tally = tally;
      this.entry = tally.get(this.id) ?? { total: this.rules.zero() };
      tally.set(this.id, this.entry);
    }
    this.entry.total = this.rules.add(this.entry.total as Total, value);
  }

  [HELD](): Held {
    return { compared: [...this.held] };
  }

  reset(): void {
    this.expectDriver();
    this.driverTotal = this.rules.zero();
  }

  protected get total(): Total {
    this.expectDriver();
    return this.driverTotal;
  }

  private expectDriver(): void {
    if (!this.lineage.options.tally()) return;
    throw new LambentError(
      "invalid",
      "A task can only add to an accumulator. Read it in the driver, after the action.",
    );
  }
}

export class CustomAccumulator<In, Total> extends Tallied<In, Total> implements Accumulator<In, Total> {
  get value(): Total {
    return this.total;
  }

  toJSON(): Total {
    return this.total;
  }
}

export function collectionRules<T>(): AccumulatorRules<T, T[]> {
  const add = (all: T[], item: T): T[] => {
    all.push(item);
    return all;
  };
  return { zero: () => [], add, merge: (a, b) => b.reduce(add, a) };
}

type Sums = { sum: number; count: number };

export class SumAccumulator extends Tallied<number, Sums> implements NumberAccumulator {
  /** A `whole` one refuses fractions, and sums too large to be exact. */
  constructor(
    operation: Operation,
    private readonly whole: boolean,
    name?: string,
  ) {
    const add = (total: Sums, value: number, count = 1): Sums => {
      expectArgument(
        whole ? Number.isSafeInteger(value) : typeof value === "number",
        operation.name,
        whole ? "whole numbers" : "numbers",
        value,
      );
      total.sum += value;
      total.count += count;
      return total;
    };
    super(operation, { zero: () => ({ sum: 0, count: 0 }), add, merge: (a, b) => add(a, b.sum, b.count) }, name);
  }

  get value(): number {
    const { sum } = this.total;
    expectArgument(!this.whole || Number.isSafeInteger(sum), "longAccumulator", "a sum below 2^53", sum);
    return sum;
  }

  get sum(): number {
    return this.value;
  }

  get count(): number {
    return this.total.count;
  }

  get avg(): number {
    return this.value / this.count;
  }

  toJSON(): number {
    return this.value;
  }
}
