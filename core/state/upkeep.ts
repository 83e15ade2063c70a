/* Looking at a job's state and changing it, between runs. */

import { LambentError } from "../base/errors/lambent-error.ts";
import { mapParallel } from "../base/streams/parallel.ts";
import {
  type Head,
  type Holder,
  named,
  type Snapshot,
  type StoredBatch,
  type StoredValue,
  withNamed,
} from "./format.ts";
import { withSnapshot } from "./holding.ts";
import { entryOf, filesIn, withEntries } from "./ledger.ts";
import type { StateStore } from "./state-store.ts";

export type IsRunning = (holder: Holder) => Promise<boolean>;

export interface StateView {
  /** `json` is cut if it is long. */
  values: { name: string; json: string }[];
  files: { name: string; taken: number; batch?: { files: number; runs: number; jobId: string; examples: string[] } }[];
  /** What made the state as it is and as it was, newest first. One with no job was a command. */
  changes: { jobId?: string; at: string }[];
  /** The run that is using it now. */
  heldBy?: string;
}

/** `name` limits it to one value or one source of files. `to` is a count of changes, or the id of the earliest run to undo. */
export type Change = { name?: string } & ({ kind: "reset" | "drop" } | { kind: "rewind"; to: number | string });

const SHOWN_CHARACTERS = 10_000;

export async function viewOf(state: StateStore, isRunning: IsRunning): Promise<StateView> {
  const { now, past, open, holder } = await state.read();
  const byName = (a: { name: string }, b: { name: string }): number => (a.name < b.name ? -1 : 1);
  const values = await mapParallel(now.values, 8, async ({ name, part }) => {
    const { json } = await state.getJson<StoredValue>(part);
    return { name, json: json.length > SHOWN_CHARACTERS ? `${json.slice(0, SHOWN_CHARACTERS)}…` : json };
  });
  const files = await mapParallel([...new Set([...now.sources, ...open].map(({ name }) => name))], 4, async (name) => {
    const [batch, taken] = [named(open, name), filesIn(named(now.sources, name)?.segments ?? [])];
    if (!batch) return { name, taken };
    const first = (await state.getJson<StoredBatch>(batch.part)).files.slice(0, 3);
    const examples = first.map(({ bucket, key }) => (bucket === undefined ? key : `s3://${bucket}/${key}`));
    return { name, taken, batch: { files: batch.files, runs: batch.runs, jobId: batch.jobId, examples } };
  });
  const changes = [...past, now]
    .filter(({ time }) => time > 0)
    .map(({ jobId, time }) => ({ jobId, at: new Date(time).toISOString() }));
  return {
    values: values.sort(byName),
    files: files.sort(byName),
    changes: changes.reverse(),
    heldBy: holder && (await isRunning(holder)) ? holder.jobId : undefined,
  };
}

/** What failed runs have appended is still removed by the next run. */
export async function changeState(
  state: StateStore,
  change: Change,
  isRunning: IsRunning,
  time: number,
): Promise<void> {
  const { name } = change;
  const isMeant = (entry: { name: string }): boolean => name === undefined || entry.name === name;
  await state.update(async (found) => {
    const refusal = (problem: string): LambentError =>
      new LambentError("usage", `The state of ${state.job} ${problem}`);
    if (found.holder && (await isRunning(found.holder))) {
      throw new LambentError(
        "invalid",
        `The run ${found.holder.jobId} is using the state of ${state.job}. Wait for it, or cancel it.`,
      );
    }
    const { now, past } = found;
    const all = [...found.open, ...[now, ...past].flatMap(({ values, sources }) => [...values, ...sources])];
    if (name !== undefined && !all.some(isMeant)) throw refusal(`has nothing named "${name}".`);
    const head: Head = { ...found, holder: undefined, open: found.open.filter((batch) => !isMeant(batch)) };
    const taking = ({ values, sources }: Pick<Snapshot, "values" | "sources">): Snapshot => ({
      time,
      values: [...now.values.filter((each) => !isMeant(each)), ...values.filter(isMeant)],
      sources: [...now.sources.filter((each) => !isMeant(each)), ...sources.filter(isMeant)],
    });
    if (change.kind === "rewind") {
      const { to } = change;
      const position =
        typeof to === "number" ? past.length - to : [...past, now].findIndex(({ jobId }) => jobId === to) - 1;
      if (position < 0)
        throw refusal(
          typeof to === "number"
            ? `goes back ${past.length} changes, and not ${to}.`
            : `does not go back to before a run ${to}.`,
        );
      return name === undefined
        ? { ...head, now: past[position], past: past.slice(0, position) }
        : withSnapshot(head, taking(past[position]));
    }
    if (change.kind === "reset") return withSnapshot(head, taking({ values: [], sources: [] }));

    let { sources } = now;
    const dropped = found.open.filter(isMeant);
    if (dropped.length === 0) throw refusal("has no batch that a run has failed with.");
    for (const batch of dropped) {
      const entries = (await state.getJson<StoredBatch>(batch.part)).files.map(entryOf);
      const segments = await withEntries(state, named(sources, batch.name)?.segments ?? [], entries);
      sources = withNamed(sources, batch.name, { name: batch.name, segments });
    }
    return withSnapshot(head, { time, values: now.values, sources });
  });
}
