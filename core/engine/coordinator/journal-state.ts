import type { Leftover } from "../job/records.ts";
import type { CallResult, TurnRecord } from "../replay/history.ts";
import type { Orphan } from "../scheduler/task-request.ts";
import type { Commit } from "../worker/messages.ts";
import type { Entry } from "./journal.ts";
import { isBefore, stageIdOf, type TaskPlace } from "./task-keys.ts";

const NOTHING = new Uint8Array(0);

/** What the journal's entries add up to. Recording an entry and reading it back later change this in the same way. */
export class JournalState {
  /**
   * Each iteration's last checkpoint, by the id of its first stage. `tallied` are its tasks so far that added to
   * accumulators.
   */
  readonly checkpoints = new Map<number, { round: number; state: unknown; tallied: Map<string, TaskPlace> }>();
  readonly facts = new Map<string, unknown>();
  /** The tasks whose tallies the driver has been given. */
  readonly claimed = new Set<string>();
  /** The plan of each call, by its id. */
  readonly plans: string[] = [];
  /** The turns of earlier coordinators, for this one to take and replay. */
  readonly turns: TurnRecord[] = [];
  readonly leftovers: Leftover[] = [];
  /** The attempts that the previous coordinator left running when it stepped down, by task. */
  orphans = new Map<string, Orphan>();
  /** A call's result that is in the journal, while the turn that it begins is not. */
  dangling?: CallResult;
  /**
   * Whether a coordinator has stepped down in good order since the last result. If not, the turn after that result may
   * be what killed it.
   */
  steppedDown = false;
  /** How many coordinators in a row have recorded nothing. */
  idleEpochs = 0;
  /** The facts that are being looked up now. */
  readonly lookups = new Map<string, Promise<unknown>>();
  /** By stage, and then by task. */
  private readonly commits = new Map<number, Map<string, Commit>>();

  constructor(
    past: readonly Entry[],
    private readonly journal: { add(entry: Entry): void },
  ) {
    for (const entry of past) {
      if (entry.type === "turn") this.turns.push({ ...entry.step, result: this.dangling });
      this.apply(entry);
    }
  }

  record(entry: Entry): void {
    this.journal.add(entry);
    this.apply(entry);
  }

  /** Calls `look` once in a job for each name, and records its answer as a fact. */
  async remember<T>(name: string, look: () => Promise<T>): Promise<T> {
    if (this.facts.has(name)) return this.facts.get(name) as T;
    if (!this.lookups.has(name)) {
      const recorded = look().then((value) => {
        this.record({ type: "fact", name, value });
        return value;
      });
      this.lookups.set(
        name,
        recorded.finally(() => this.lookups.delete(name)),
      );
    }
    return this.lookups.get(name) as Promise<T>;
  }

  commitOf(task: string): Commit | undefined {
    return this.commits.get(stageIdOf(task))?.get(task);
  }

  private checkpoint({ stages, round, state, tallied }: Entry & { type: "checkpoint" }): void {
    const all = this.checkpoints.get(stages[0])?.tallied ?? new Map();
    for (const [task, place] of tallied) all.set(task, place);
    this.checkpoints.set(stages[0], { round, state, tallied: all });
    for (const commits of stages.map((stage) => this.commits.get(stage))) {
      for (const [task, { tally }] of commits ?? []) {
        if (!isBefore(task, round)) continue;
        if (tally) commits?.set(task, { value: NOTHING, tally });
        else commits?.delete(task);
      }
    }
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
        for (const stage of entry.spent ?? []) this.commits.delete(stage);
        break;
      case "turn":
        this.dangling = undefined;
        for (const plan of entry.plans) this.plans.push(plan);
        break;
      case "commit": {
        const stage = stageIdOf(entry.task);
        this.commits.set(stage, (this.commits.get(stage) ?? new Map()).set(entry.task, entry.commit));
        break;
      }
      case "checkpoint":
        this.checkpoint(entry);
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
