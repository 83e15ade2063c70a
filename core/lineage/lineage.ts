import { Codec } from "../codec/codec.ts";
import { LambentError } from "../errors/lambent-error.ts";
import { CallSite, type SourceLocator } from "../errors/source-locator.ts";
import type { Host } from "../ports/host.ts";
import type { Stage } from "./stage.ts";

/** One call of an operator by the user. */
export interface Operation {
  name: string;
  site: CallSite;
  lineage: Lineage;
}

/** What one task has added to each accumulator, by the accumulator's id. */
export type Tally = Map<number, { total: unknown }>;

interface Surroundings {
  locate: SourceLocator;
  /** The tally of the task that is running, or undefined in the driver. */
  tally(): Tally | undefined;
  /** Throws if the driver may not use the named operator now. */
  guard?(operator: string): void;
}

/**
 * Everything that one run of a driver has defined. Ids are handed out in order of creation, so a replay of the driver
 * gives the same ones, and that is how a task message can name a closure.
 */
export class Lineage {
  readonly codec = new Codec();
  readonly stages = new Map<number, Stage<unknown, never>>();
  /** For each accumulator, how to add a task's total to the driver's. */
  readonly accumulators = new Map<number, (total: unknown) => void>();
  /** For each remembered fact that holds something open elsewhere, how to close that when the job ends. */
  readonly holdings = new Map<string, (fact: unknown, host: Pick<Host, "require">) => Promise<void>>();
  /** Everything defined so far has a smaller id. */
  horizon = 0;

  constructor(readonly surroundings: Surroundings) {}

  operation(name: string): Operation {
    const { locate, tally, guard } = this.surroundings;
    if (tally()) {
      throw new LambentError(
        "invalid",
        `${name} was called inside a function that runs on workers. Only the driver can use datasets: ` +
          "join the two, or collect the small one first and use its rows.",
      );
    }
    guard?.(name);
    return { name, site: new CallSite(locate), lineage: this };
  }

  nextId(): number {
    return this.horizon++;
  }

  /** Applies what committed tasks added to accumulators. */
  accumulate(tallies: readonly Uint8Array[]): void {
    for (const packed of tallies) {
      for (const [id, { total }] of this.codec.unpack<Tally>(packed)) this.accumulators.get(id)?.(total);
    }
  }
}
