import { randomBytes } from "node:crypto";
import { expectVersion, pack, unpack } from "../../base/codec/codec.ts";
import type { Clock } from "../../base/ports/clock.ts";
import type { Store } from "../../base/ports/store.ts";
import { deferred, mapParallel } from "../../base/streams/parallel.ts";
import { getChecked, withChecksum } from "../blocks/checked-objects.ts";
import type { Leftover } from "../job/records.ts";
import { keys, numbered } from "../job/store-keys.ts";
import type { CallResult, TurnRecord } from "../replay/history.ts";
import type { Orphan } from "../scheduler/task-request.ts";
import type { Commit } from "../worker/messages.ts";
import type { TaskPlace } from "./task-keys.ts";

const JOURNAL_FORMAT = 1;
/** How long an entry that nothing waits for may wait for others to share its write. */
const GATHER_MS = 150;

export type Entry =
  /** A coordinator has taken the lead. */
  | { type: "epoch" }
  /** Written only to see whether writing still works. */
  | { type: "fence" }
  /**
   * A call has ended, and `release` is its result. `claimed` are the tasks whose tallies it carries, and `spent` the
   * stages that only it ran.
   */
  | { type: "release"; release: CallResult; claimed: string[]; spent?: number[] }
  /**
   * The driver has run the turn that the last result began, and started calls with these plans. `step` is the turn's
   * record.
   */
  | { type: "turn"; step: Omit<TurnRecord, "result">; plans: string[] }
  | { type: "commit"; task: string; commit: Commit }
  /** An iteration can go on from this state, so its stages' earlier rounds are needed no more. */
  | { type: "checkpoint"; stages: number[]; round: number; state: unknown; tallied: [string, TaskPlace][] }
  | { type: "fact"; name: string; value: unknown }
  | { type: "leftover"; leftover: Leftover }
  /** Attempts left running by a coordinator that stepped down, by task. */
  | { type: "orphans"; orphans: Map<string, Orphan> };

/** Another coordinator has taken over, so this one must do nothing more. */
export class Superseded extends Error {
  constructor() {
    super("Another coordinator has taken over this job.");
  }
}

/**
 * All that a job has decided, as numbered objects that are each written only if absent. That is also the fence between
 * coordinators: a new one takes the next number, so the old one's next write fails, and it can never add to the past.
 */
export class Journal {
  /** Rejects when a write fails, as nothing can be decided after that. */
  readonly broken = deferred<never>();
  private closed = false;
  private readonly waiting: Entry[] = [];
  private cancelGathering?: () => void;
  private queued = false;
  private writing: Promise<void> = Promise.resolve();
  private readonly token = randomBytes(8);

  private constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly jobId: string,
    private segments: number,
  ) {}

  /**
   * Reads the journal, and then writes to it, which fences off the previous coordinator. A job's `first` coordinator
   * skips the read unless its write fails.
   */
  static async open(
    { store, clock }: { store: Store; clock: Clock },
    jobId: string,
    first: boolean,
  ): Promise<{ journal: Journal; entries: Entry[] }> {
    const folder = keys.journal(jobId);
    const journal = new Journal(store, clock, jobId, 0);
    if (first && (await journal.write([{ type: "epoch" }]))) return { journal, entries: [] };
    const segments: Entry[][] = [];
    for (;;) {
      const names = ((await store.children(folder)) ?? []).filter((name) => /^\d+$/.test(name));
      const unread = names.slice(segments.length).map((_, i) => numbered(folder, segments.length + i));
      for (const segment of await mapParallel(unread, 32, (key) => readSegment(store, key))) segments.push(segment);
      journal.segments = segments.length;
      if (await journal.write([{ type: "epoch" }])) return { journal, entries: segments.flat() };
    }
  }

  /** Entries become durable in order: soon, or at a `flush`. */
  add(entry: Entry): void {
    if (this.closed) return;
    this.waiting.push(entry);
    // A turn that has done I/O would do it again if it were lost.
    if (entry.type === "turn" && entry.step.observed.sealed) this.flush();
    else this.cancelGathering ??= this.clock.after(GATHER_MS, () => this.flush());
  }

  /** Resolves once all that was added is durable. What is added while a write is under way shares the next. */
  flush(): Promise<void> {
    this.cancelGathering?.();
    this.cancelGathering = undefined;
    if (this.queued || this.waiting.length === 0) return this.writing;
    this.queued = true;
    this.writing = this.writing.then(async () => {
      this.queued = false;
      if (!(await this.write(this.waiting.splice(0)))) throw new Superseded();
    });
    this.writing.catch(this.broken.reject);
    return this.writing;
  }

  /** Ignores all further entries, such as the result of an `sc.once` that outlives its job. */
  close(): Promise<void> {
    this.closed = true;
    return this.flush();
  }

  /** Proves that this coordinator still leads, before it does what cannot be undone. */
  async fence(): Promise<void> {
    this.add({ type: "fence" });
    await this.flush();
    await this.checkNotEnded();
  }

  /** A coordinator that has finished the job has deleted the journal, so a successful write alone proves nothing. */
  async checkNotEnded(): Promise<void> {
    if (!(await this.store.stat(keys.end(this.jobId)))) return;
    this.broken.reject(new Superseded());
    throw new Superseded();
  }

  private async write(entries: Entry[]): Promise<boolean> {
    const bytes = withChecksum(pack({ version: JOURNAL_FORMAT, token: this.token, entries }));
    const created = await this.store.create(numbered(keys.journal(this.jobId), this.segments), bytes);
    if (created) this.segments++;
    return created;
  }
}

async function readSegment(store: Store, key: string): Promise<Entry[]> {
  const bytes = await getChecked(store, key);
  if (!bytes) throw new Superseded();
  const { version, entries } = unpack<{ version: number; entries: Entry[] }>(bytes);
  expectVersion("journal", version, JOURNAL_FORMAT);
  return entries;
}
