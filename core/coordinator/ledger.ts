import type { Leftover } from "../job/records.ts";
import type { Release, ReplayStep } from "../replay/history.ts";
import type { Orphan } from "../scheduler/task-order.ts";
import type { Commit } from "../worker/messages.ts";
import type { Entry } from "./journal.ts";

/** What the journal's entries add up to. Recording an entry and reading it back later change this in the same way. */
export class Ledger {
  readonly commits = new Map<string, Commit>();
  readonly facts = new Map<string, unknown>();
  /** The tasks whose tallies the driver has been given. */
  readonly claimed = new Set<string>();
  /** The plan of each call, by its id. */
  readonly plans: string[] = [];
  readonly steps: ReplayStep[] = [];
  readonly leftovers: Leftover[] = [];
  /** Left by the coordinator just before this one. */
  orphans = new Map<string, Orphan>();
  /** A release whose turn has not been run. */
  dangling?: Release;
  /** Whether a coordinator has stepped down since the last release, and so did not die of the turn that it began. */
  steppedDown = false;
  /** How many coordinators in a row have recorded nothing. */
  idleEpochs = 0;

  constructor(
    past: readonly Entry[],
    private readonly journal: { add(entry: Entry): void },
  ) {
    for (const entry of past) this.apply(entry);
  }

  record(entry: Entry): void {
    this.journal.add(entry);
    this.apply(entry);
  }

  private apply(entry: Entry): void {
    if (entry.type !== "epoch" && entry.type !== "fence" && entry.type !== "leftover") this.idleEpochs = 0;
    switch (entry.type) {
      case "epoch":
        this.idleEpochs++;
        break;
      case "release":
        this.dangling = entry.release;
        this.steppedDown = false;
        for (const task of entry.claimed) this.claimed.add(task);
        break;
      case "turn":
        this.steps.push({ ...entry.step, release: this.dangling });
        this.dangling = undefined;
        for (const plan of entry.plans) this.plans.push(plan);
        break;
      case "commit":
        this.commits.set(entry.task, entry.commit);
        break;
      case "fact":
        this.facts.set(entry.name, entry.value);
        break;
      case "leftover":
        this.leftovers.push(entry.leftover);
        break;
      case "orphans":
        this.orphans = entry.orphans;
        this.steppedDown = true;
    }
  }
}
