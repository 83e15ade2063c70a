/* The order in which the inputs of an inner join meet. DuckDB orders again those that end up in one stage. */

import { type Condition, keysBetween, reads, selectList } from "../logical/plan.ts";
import type { Exchange } from "./exchange.ts";
import { join } from "./joining.ts";
import type { Stream } from "./streams.ts";

interface Member {
  stream: Stream;
  /** Its size before any condition. */
  size: number;
  /** How many joins away from the largest input it is. */
  distance: number;
}

/**
 * The largest input is taken for the facts, and the others for their dimensions. A dimension is first joined with its
 * own, so that their conditions shrink it before it travels. Then those that leave the fewest rows meet the facts first.
 */
export async function innerJoin(
  exchange: Exchange,
  streams: Stream[],
  conditions: Condition[],
  columns: string[],
): Promise<Stream> {
  let pending = conditions;
  const areKeyed = (a: Member, b: Member): boolean => keysBetween(pending, a.stream, b.stream).length > 0;
  const merge = async (into: Member, other: Member): Promise<void> => {
    const [left, right] = [into.stream, other.stream];
    const both = { columns: [...left.columns, ...right.columns] };
    const due = pending.filter((condition) => reads(condition, both));
    pending = pending.filter((condition) => !due.includes(condition));
    const kept = both.columns.filter((id) => columns.includes(id) || pending.some((each) => each.columns.includes(id)));
    const where = due.map(({ sql }) => sql).join(" AND ") || "true";
    members.splice(members.indexOf(other), 1);
    into.stream = await join(exchange, [left, right], {
      ...{
        keys: keysBetween(due, left, right),
        repeatable: [true, true],
        keepsKeys: [true, true],
        columns: kept,
        purpose: "a join",
      },
      select: (a, b) => `SELECT ${selectList(kept)} FROM ${a}, ${b} WHERE ${where}`,
    });
  };

  const members = streams
    .map(
      (stream): Member => ({
        stream,
        size: stream.bytes / (stream.kept ?? 1) / Math.max(stream.columns.length, 1),
        distance: Infinity,
      }),
    )
    .sort((a, b) => b.size - a.size);
  const [facts] = members;
  facts.distance = 0;
  const reached = [facts];
  for (const near of reached) {
    for (const each of members)
      if (each.distance === Infinity && areKeyed(near, each))
        reached.push(Object.assign(each, { distance: near.distance + 1 }));
  }
  for (const far of reached.filter(({ distance }) => distance > 1).reverse()) {
    const parent = members.find((each) => each.distance === far.distance - 1 && areKeyed(each, far));
    if (parent && (parent.size >= far.size || exchange.isTiny({ bytes: far.size })) && (far.stream.kept ?? 1) < 1)
      await merge(parent, far);
  }
  while (members.length > 1) {
    const rank = (each: Member): number[] => [
      Number(!areKeyed(facts, each)),
      each.distance,
      each.stream.kept ?? 1,
      each.stream.bytes,
    ];
    const compare = (a: number[], b: number[]): number =>
      a.map((value, i) => (value === b[i] ? 0 : value - b[i])).find(Boolean) ?? 0;
    await merge(facts, members.slice(1).sort((a, b) => compare(rank(a), rank(b)))[0]);
  }
  return facts.stream;
}
