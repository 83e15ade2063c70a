import { unpack } from "../../base/codec/codec.ts";
import type { Store } from "../../base/ports/store.ts";
import type { BlockCache } from "../blocks/block-cache.ts";
import { getChecked } from "../blocks/checked-objects.ts";
import type { HistoryRef, TurnRecord } from "../replay/history.ts";

const SEGMENTS_AHEAD = 8;

/** The turns of a history from number `from` on. With a `cache`, segments are kept for the next replay from the start. */
export async function* turnsOf(
  { prefix, starts, tail, turns }: HistoryRef,
  from: number,
  store: Store,
  cache?: BlockCache,
): AsyncIterable<TurnRecord> {
  const load = async (first: number): Promise<Uint8Array[]> => {
    if (first === starts.at(-1)) return tail;
    const key = prefix + first;
    const bytes = cache?.whole(key) ?? (await getChecked(store, key));
    if (!bytes) throw new Error(`The job's history (${key}) is missing from the store.`);
    cache?.keepWhole(key, bytes);
    return unpack(bytes);
  };
  const wanted = starts.filter((first, i) => first < turns && (starts[i + 1] ?? Infinity) > from);
  const loading: Promise<Uint8Array[]>[] = [];
  for (const [i, first] of wanted.entries()) {
    for (const next of wanted.slice(i + loading.length, i + SEGMENTS_AHEAD)) loading.push(load(next));
    // A failure is thrown when its turn comes.
    for (const each of loading) each.catch(() => {});
    const segment = await (loading.shift() as Promise<Uint8Array[]>);
    for (const record of segment.slice(Math.max(from - first, 0), turns - first)) yield unpack<TurnRecord>(record);
  }
}
