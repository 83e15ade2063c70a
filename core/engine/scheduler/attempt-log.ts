import type { Clock } from "../../base/ports/clock.ts";
import { ATTEMPTS_PER_PAGE, type EndedAttempt, type LatestAttempts, type RunningAttempt } from "../job/attempts.ts";
import type { AttemptOutcome } from "./attempt.ts";

type Result = Omit<EndedAttempt, keyof RunningAttempt | "endedAt">;

const LONGEST_ERROR = 200;

interface AttemptListener {
  began(): void;
  ended(attempt: EndedAttempt): void;
}

/** Keeps the record of a job's attempts. It holds only those that are running or have yet to be stored in a page. */
export class AttemptLog {
  private pages: number;
  private readonly ended: EndedAttempt[];
  private readonly running = new Map<string, RunningAttempt>();

  /** `earlier` is where a former coordinator left off. */
  constructor(
    private readonly clock: Clock,
    private readonly listener?: AttemptListener,
    earlier?: LatestAttempts,
  ) {
    this.pages = earlier?.pages ?? 0;
    this.ended = earlier?.ended ?? [];
    for (const attempt of earlier?.running ?? []) this.running.set(attempt.id, attempt);
  }

  get latest(): LatestAttempts {
    return { pages: this.pages, ended: [...this.ended], running: [...this.running.values()] };
  }

  /** An attempt that is adopted keeps the record that it has. */
  began(attempt: RunningAttempt): void {
    if (!this.running.has(attempt.id)) this.running.set(attempt.id, attempt);
    this.listener?.began();
  }

  /**
   * `ending` is left out if the attempt was no longer wanted. An attempt that was throttled never ran, and leaves no
   * record.
   */
  landed(id: string, ending?: AttemptOutcome): void {
    if (ending?.kind === "throttled") this.running.delete(id);
    else this.end(id, ending ? resultOf(ending) : { outcome: "stopped" }, this.clock.now());
  }

  /** Ends those that are running, except the ones named in `spared`. */
  endAll(result: Result, endedAt: number, spared?: Set<string>): void {
    for (const id of this.running.keys()) if (!spared?.has(id)) this.end(id, result, endedAt);
  }

  /** Hands each full page to `store`, and lets go of it once it is stored. */
  async storePages(store: (page: number, attempts: EndedAttempt[]) => Promise<void>): Promise<void> {
    const full = Math.floor(this.ended.length / ATTEMPTS_PER_PAGE);
    await Promise.all(
      Array.from({ length: full }, (_, i) =>
        store(this.pages + i, this.ended.slice(i * ATTEMPTS_PER_PAGE, (i + 1) * ATTEMPTS_PER_PAGE)),
      ),
    );
    this.ended.splice(0, full * ATTEMPTS_PER_PAGE);
    this.pages += full;
  }

  private end(id: string, result: Result, endedAt: number): void {
    const running = this.running.get(id);
    if (!running) return;
    this.running.delete(id);
    const attempt = { ...running, endedAt, ...result };
    this.ended.push(attempt);
    this.listener?.ended(attempt);
  }
}

function resultOf(ending: Exclude<AttemptOutcome, { kind: "throttled" }>): Result {
  if (ending.kind === "abandoned") return { outcome: "lost", error: "Its reply never came." };
  if (ending.kind === "lost") {
    const why = { memory: "ran out of memory.", timeout: "ran out of time.", other: `stopped: ${ending.detail}` };
    return { outcome: "lost", error: `Its worker ${why[ending.cause]}`.slice(0, LONGEST_ERROR) };
  }
  const { outcome, measures, facts } = ending.reply;
  if ("commit" in outcome) return { outcome: "succeeded", ...facts, ...measures };
  const error = "failure" in outcome ? `${outcome.failure.name}: ${outcome.failure.message}` : "Its replay diverged.";
  return { outcome: "failed", error: error.slice(0, LONGEST_ERROR), ...facts, ...measures };
}
