import { toBytes } from "../engine/job/records.ts";
import type { Conclusion, Lineage } from "../engine/lineage/lineage.ts";
import type { Run } from "../engine/lineage/run.ts";
import { watchAppends } from "../files/publishing.ts";
import type { Claim } from "./claiming.ts";
import { type Head, named, type StoredValue, withNamed } from "./format.ts";
import { Holding, withSnapshot } from "./holding.ts";
import { entryOf, withEntries } from "./ledger.ts";

const runs = new WeakMap<Lineage, RunState>();

/** What one driver has taken and set. Replay rebuilds it, so whichever coordinator ends the job can commit it. */
export class RunState {
  /** What each call gave, by its operator and name, so that asking again gives the same. */
  readonly asked = new Map<string, Promise<unknown>>();
  readonly values = new Map<string, StoredValue>();
  private readonly claims = new Map<string, Claim>();

  private constructor(private readonly lineage: Lineage) {}

  static of(lineage: Lineage): RunState {
    const state = runs.get(lineage) ?? new RunState(lineage);
    runs.set(lineage, state);
    return state;
  }

  /** Call it once the driver has been given some of the state. */
  hold(): void {
    this.lineage.conclude = (run) => this.commit(run);
  }

  took(name: string, claim: Claim): void {
    this.hold();
    this.claims.set(name, claim);
    watchAppends(this.lineage, async (run, append) => (await Holding.of(run)).noteAppend(append));
  }

  private async commit(run: Run): Promise<Conclusion> {
    const holding = await Holding.of(run);
    const { state } = holding;
    await holding.commit(async (head): Promise<Head> => {
      let [{ values, sources }, { open }] = [head.now, head];
      for (const [name, value] of this.values)
        values = withNamed(values, name, { name, part: await state.putPart(toBytes(value)) });
      for (const [name, { files, part }] of this.claims) {
        if (part === undefined) continue;
        const segments = await withEntries(state, named(sources, name)?.segments ?? [], files.map(entryOf));
        [sources, open] = [withNamed(sources, name, { name, segments }), withNamed(open, name)];
      }
      if (values === head.now.values && sources === head.now.sources) return head;
      return withSnapshot({ ...head, open }, { jobId: run.jobId, time: run.host.clock.now(), values, sources });
    });
    return { hasMore: [...this.claims.values()].some(({ remaining }) => remaining > 0) };
  }
}
