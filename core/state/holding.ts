import { LambentError } from "../base/errors/lambent-error.ts";
import { sleep } from "../base/ports/clock.ts";
import { prefixOf } from "../base/ports/paths.ts";
import type { Store } from "../base/ports/store.ts";
import { toBytes } from "../engine/job/records.ts";
import { keys } from "../engine/job/store-keys.ts";
import type { Run } from "../engine/lineage/run.ts";
import { Destination } from "../files/destination.ts";
import type { Append, Head, Holder, Snapshot, StoredAppend } from "./format.ts";
import { StateStore } from "./state-store.ts";

const KEPT_SNAPSHOTS = 20;
const KEPT_SUCCESSES = 200;
const [FIRST_PAUSE_MS, LONGEST_PAUSE_MS] = [200, 5000];

/** Of a run in a service's own store. Its marker goes last, once its unfinished output is gone. */
export async function isUnderWay(store: Store, { jobId }: Holder): Promise<boolean> {
  return (await store.stat(keys.active + jobId)) !== undefined;
}

export function withSnapshot(head: Head, now: Snapshot): Head {
  return { ...head, now, past: [...head.past, head.now].slice(-KEPT_SNAPSHOTS) };
}

/** One run's hold on its job's state. Runs take turns, from their first use of the state to their end. */
export class Holding {
  private constructor(
    private readonly run: Run,
    readonly state: StateStore,
  ) {}

  static async of(run: Run): Promise<Holding> {
    const { name, stateHome } = run.job;
    const store = stateHome === undefined ? run.host.store : await run.files.store({ key: stateHome });
    // State is no part of the user's code.
    const ignore = stateHome && `${prefixOf({ key: stateHome })}state/.gitignore`;
    if (ignore && !(await store.stat(ignore))) await store.put(ignore, Buffer.from("*\n"));
    return new Holding(run, new StateStore(store, name, stateHome && prefixOf({ key: stateHome })));
  }

  /** Waits for its turn, and then finishes or takes back what earlier runs appended. It may be called again. */
  async acquire(): Promise<Head> {
    const { run, state } = this;
    const { store, clock, localRuns } = run.host;
    const holder = { jobId: run.jobId, place: localRuns?.place };
    const isRunning = (other: Holder): Promise<boolean> =>
      other.place !== undefined && localRuns ? localRuns.isRunning(other.place, other.jobId) : isUnderWay(store, other);
    for (let pauseMs = FIRST_PAUSE_MS; ; pauseMs = Math.min(pauseMs * 1.5, LONGEST_PAUSE_MS)) {
      const head = await state.update(async (found) => {
        if (found.holder?.jobId === run.jobId || (found.holder && (await isRunning(found.holder)))) return found;
        await run.fence();
        // It has read the state, and another run may have changed that since.
        if (run.knows("holds the state")) throw this.lost();
        return { ...found, holder };
      });
      const other = head.holder?.jobId;
      if (other === run.jobId) {
        await run.remember("holds the state", async () => true);
        return this.settle(
          head.appends.filter(({ jobId }) => jobId !== run.jobId),
          head,
        );
      }
      await run.remember(`waits for ${other}`, async () =>
        run.log(`Waiting for the run ${other}, which is using this job's state.`),
      );
      await sleep(clock, pauseMs);
      if (run.abandoned) return new Promise(() => {});
    }
  }

  /** Changes the head, or throws if another run has it now. */
  update(change: (head: Head) => Head | Promise<Head>): Promise<Head> {
    return this.state.update((head) =>
      head.holder?.jobId === this.run.jobId ? change(head) : Promise.reject(this.lost()),
    );
  }

  /** Notes files that are about to be published, so that the next run can take them back if this one fails. */
  async noteAppend(append: StoredAppend): Promise<void> {
    await this.state.read();
    const part = await this.state.putPart(toBytes(append));
    await this.update((head) => ({ ...head, appends: [...head.appends, { part, jobId: this.run.jobId }] }));
  }

  /** The one step at which the run succeeds: it makes `change`, keeps the run's appends, and lets the next run in. */
  async commit(change: (head: Head) => Promise<Head>): Promise<void> {
    const { jobId } = this.run;
    const head = await this.state.update(async (found) => {
      if (found.succeeded.includes(jobId)) return found;
      if (found.holder?.jobId !== jobId) throw this.lost();
      const appends = found.appends.map((append) => (append.jobId === jobId ? { ...append, isKept: true } : append));
      return {
        ...(await change(found)),
        holder: undefined,
        appends,
        succeeded: [...found.succeeded, jobId].slice(-KEPT_SUCCESSES),
      };
    });
    // The next run does whatever fails here.
    await this.settle(
      head.appends.filter((append) => append.jobId === jobId),
      head,
    )
      .then(() => this.state.prune())
      .catch(() => {});
  }

  private async settle(appends: Append[], head: Head): Promise<Head> {
    const { run, state } = this;
    if (appends.length === 0) return head;
    for (const { part, isKept, jobId } of appends) {
      const found = await state.getJson<StoredAppend>(part).catch(async (error) =>
        // The run that made it has settled it meanwhile.
        (await state.read()).appends.some((each) => each.part === part) ? Promise.reject(error) : undefined,
      );
      if (!found) continue;
      const { folder, keys: files, mark, staging } = found;
      const store = await run.files.store(folder);
      const destination = new Destination(store, folder, run.files, "append");
      if (!isKept) {
        await store.deleteFolder(staging);
        await destination.removeFiles(files);
        run.log(`Removed what the failed run ${jobId} appended to ${run.files.show(folder)}.`);
      }
      await destination.unmark(mark);
    }
    const settled = new Set(appends.map(({ part }) => part));
    return state.update((found) => ({ ...found, appends: found.appends.filter(({ part }) => !settled.has(part)) }));
  }

  private lost(): LambentError {
    const problem = `While this run was stopped, another run or lambent state has changed the state of ${this.state.job}.`;
    return new LambentError("invalid", `${problem} Start a new run.`);
  }
}
