import type { Store } from "../../base/ports/store.ts";
import { indexes } from "../../base/streams/numbers.ts";
import { mapParallel } from "../../base/streams/parallel.ts";
import { ATTEMPTS_PER_PAGE, type AttemptsPage, type RunningAttempt } from "../../engine/job/attempts.ts";
import { type JobRecord, readRecord } from "../../engine/job/records.ts";
import { keys } from "../../engine/job/store-keys.ts";
import type { AttemptsAnswer } from "./schemas.ts";
import { iso } from "./views.ts";

const started = <T extends RunningAttempt>(attempt: T) => ({ ...attempt, startedAt: iso(attempt.startedAt) });

/** `from` counts the ended attempts that the caller has. One that has them all costs no request beyond the job's record. */
export async function readAttempts(
  store: Store,
  record: JobRecord,
  from: number,
  limit: number,
): Promise<AttemptsAnswer> {
  const { pages = 0, ended = [], running = [] } = record.status?.attempts ?? {};
  const paged = pages * ATTEMPTS_PER_PAGE;
  const total = paged + ended.length;
  const to = Math.max(from, Math.min(from + limit, total));
  const first = Math.floor(from / ATTEMPTS_PER_PAGE);
  const wanted = indexes(Math.max(Math.min(Math.ceil(to / ATTEMPTS_PER_PAGE), pages) - first, 0), first);
  const stored = await mapParallel(wanted, 16, async (page) => {
    const start = page * ATTEMPTS_PER_PAGE;
    // The oldest pages expire a little before the job's record does.
    const { attempts = [] } = (await readRecord<AttemptsPage>(store, keys.attempts(record.spec.id, page))) ?? {};
    return attempts.slice(Math.max(from - start, 0), to - start);
  });
  const latest = ended.slice(Math.max(from - paged, 0), Math.max(to - paged, 0));
  return {
    attempts: [...stored.flat(), ...latest].map((attempt) => ({ ...started(attempt), endedAt: iso(attempt.endedAt) })),
    running: record.end ? [] : running.map(started),
    cursor: String(to),
    more: to < total,
  };
}
