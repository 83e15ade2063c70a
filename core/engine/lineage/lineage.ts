import { Codec } from "../../base/codec/codec.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { CallSite, type SourceLocator } from "../../base/errors/source-locator.ts";
import type { Run } from "./run.ts";
import type { Stage } from "./stage.ts";
import type { WorkerValues } from "./worker-values.ts";

/** One call of an operator by the user. */
export interface Operation {
  /** Counts the driver's operations, so it is the same in every replay. */
  id: number;
  name: string;
  /** The functions and data that the user gave, and that workers will use from their own replay. */
  held: readonly unknown[];
  site: CallSite;
  lineage: Lineage;
}

/** What one task has added to each accumulator, by the accumulator's id. */
export type Tally = Map<number, { total: unknown }>;

/**
 * The key of a method by which an engine object, such as a broadcast, shows the closure check which of the user's
 * values it holds.
 */
export const HELD = Symbol("held");

/** The `compared` values must be the same in the driver and on workers. The `others` may be there or not. */
export interface Held {
  compared: unknown[];
  others?: unknown[];
}

export interface Holder {
  [HELD](): Held;
}

export interface Conclusion {
  /** The job has left input for another run. */
  hasMore: boolean;
}

export interface LineageOptions {
  locate: SourceLocator;
  /** The tally of the task that is running, or undefined in the driver. */
  tally(): Tally | undefined;
  /** Throws if the driver may not use the named operator now. */
  guard?(operator: string): void;
  /** Only where tasks run. */
  perWorker?: WorkerValues;
  onOperation?(operation: Operation): void;
}

/**
 * Everything that one run of a driver has defined. Ids are handed out in order of creation, so a replay of the driver
 * gives the same ones, and that is how a task message can name a closure.
 */
export class Lineage {
  readonly codec = new Codec();
  /** For each accumulator, how to add a task's total to the driver's. */
  readonly accumulators = new Map<number, (total: unknown) => void>();
  /** For each remembered fact that holds something open elsewhere, how to close that when the job ends. The journal is shut by then. */
  readonly finalizers = new Map<string, (fact: unknown, run: Run) => Promise<void>>();
  /** The paths whose files start this job, or one that has led to it. */
  readonly watched: { job: string; path: string }[] = [];
  /** The last step of a job whose driver has returned. Once it has begun, the job cannot be cancelled. It may be repeated. */
  conclude?: (run: Run) => Promise<Conclusion>;
  /** Everything defined so far has a smaller id. */
  idLimit = 0;
  /** Held weakly, so that the closures of a long loop's early rounds can be freed. A pending call holds its own. */
  private readonly stages = new Map<number, WeakRef<Stage<unknown, never>>>();
  private operations = 0;

  constructor(readonly options: LineageOptions) {}

  operation(name: string, ...held: unknown[]): Operation {
    const { locate, tally, guard, onOperation } = this.options;
    if (tally()) {
      throw new LambentError(
        "invalid",
        `${name} was called inside a function that runs on workers. Only the driver can use datasets: ` +
          "join the two, or collect the small one first and use its rows.",
      );
    }
    guard?.(name);
    const given = held.filter((value) => value !== undefined && value !== null);
    const operation = { id: this.operations++, name, held: given, site: new CallSite(locate), lineage: this };
    onOperation?.(operation);
    return operation;
  }

  /** Gives a new stage its id. */
  addStage(stage: Stage<unknown, never>): number {
    this.stages.set(this.idLimit, new WeakRef(stage));
    return this.nextId();
  }

  stageOf(id: number): Stage<unknown, never> | undefined {
    return this.stages.get(id)?.deref();
  }

  nextId(): number {
    return this.idLimit++;
  }

  /** Applies what committed tasks added to accumulators. */
  accumulate(tallies: readonly Uint8Array[]): void {
    for (const packed of tallies) {
      for (const [id, { total }] of this.codec.unpack<Tally>(packed)) this.accumulators.get(id)?.(total);
    }
  }
}
