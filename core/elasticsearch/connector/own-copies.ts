import { isDeepStrictEqual } from "node:util";
import { isRecord } from "../../base/codec/fields.ts";
import { parseJson } from "../../files/formats/json/parse.ts";
import { nanosOf } from "../../files/formats/schema/exact.ts";
import type { SearchClient } from "./client.ts";
import { ClusterRefusal } from "./failures.ts";
import type { Outgoing } from "./outgoing.ts";

/** An item of a `create` whose id was taken, and where. */
export interface Conflict {
  item: Outgoing;
  _index: string;
  _id: string;
}

/** The items that conflict only with themselves, as an earlier attempt wrote them. */
export async function ownCopies(client: SearchClient, conflicts: Conflict[]): Promise<Set<Outgoing>> {
  const isSure = ({ item, _id }: Conflict): boolean => item.idFrom === "generated" && item.id === _id;
  const own = new Set(conflicts.filter(isSure).map(({ item }) => item));
  const doubtful = conflicts.filter((each) => !isSure(each));
  if (doubtful.length === 0) return own;
  const docs = doubtful.map(({ item, _index, _id }) => ({ _index, _id, routing: item.routing }));
  const get = (query = {}): Promise<{ docs?: { _source?: unknown }[] }> =>
    client.request("POST", "/_mget", { body: { docs }, query, ignore: [403] });
  const stored = await get({ _source_exclude_vectors: false }).catch((error) =>
    error instanceof ClusterRefusal && error.status === 400 ? get() : Promise.reject(error),
  );
  for (const [i, { item, _id }] of doubtful.entries()) {
    const [there, sent] = [stored.docs?.[i]._source, parseJson(item.source as string)];
    if (isDeepStrictEqual(there, sent) || (item.id !== _id && isRebuiltFrom(there, sent))) own.add(item);
  }
  return own;
}

/** A time-series index keeps no source, but rebuilds one: nested, sorted, with floats rounded and times in one form. */
function isRebuiltFrom(there: unknown, sent: unknown): boolean {
  const [a, b] = [leavesOf(there), leavesOf(sent)];
  const covers = (all: Leaf[], some: Leaf[]): boolean =>
    some.every(([path, value]) => all.some((leaf) => leaf[0] === path && isAlike(leaf[1], value)));
  return covers(a, b) && covers(b, a);
}

type Leaf = [path: string, value: unknown];

function leavesOf(value: unknown, path = ""): Leaf[] {
  if (Array.isArray(value)) return value.flatMap((item) => leavesOf(item, path));
  if (isRecord(value)) return Object.entries(value).flatMap(([name, field]) => leavesOf(field, `${path}.${name}`));
  return value === null ? [] : [[path, value]];
}

function isAlike(a: unknown, b: unknown): boolean {
  if (String(a) === String(b)) return true;
  if (typeof a === "number" && typeof b === "number") return !Number.isInteger(a) && Math.fround(a) === Math.fround(b);
  const [x, y] = [a, b].map((value) =>
    Number.isSafeInteger(value) ? BigInt(value as number) * 1_000_000n : nanosOf(value),
  );
  return x !== undefined && x === y;
}
