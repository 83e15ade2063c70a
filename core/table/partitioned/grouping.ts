import type { Aggregate, Item } from "../logical/plan.ts";
import { selectList } from "../logical/plan.ts";
import type { Exchange } from "./exchange.ts";
import { keepsTogether, narrowed, type Stream, wrapped } from "./streams.ts";

const named = ({ sql, id }: Item): string => `${sql} AS ${id}`;

function groupBy(groups: string[], sets?: string[][]): string {
  if (sets) return ` GROUP BY GROUPING SETS (${sets.map((set) => `(${set})`)})`;
  return groups.length > 0 ? ` GROUP BY ${groups}` : "";
}

/** Aggregates in place if each group is in one task. If not, in two steps where every aggregate allows, and else after a shuffle. */
export async function group(
  exchange: Exchange,
  input: Stream,
  plan: Aggregate & { columns: string[] },
): Promise<Stream> {
  const { groups, sets, aggregates, groupings } = plan;
  const inEverySet = groups.filter((id) => sets?.every((set) => set.includes(id)) ?? true);
  const select = (stream: Stream, keys: string[], items: Item[], by: string, step = "aggregate"): Stream => {
    const list = selectList([...keys, ...items.map(named)]);
    const made = wrapped(
      stream,
      [...keys, ...items.map(({ id }) => id)],
      (from) => `SELECT ${list} FROM ${from}${by}`,
      step,
    );
    // A key that a grouping set leaves out is null in that set's rows.
    const hashing = stream.hashing?.map((key) => ({ ...key, sqls: key.sqls.filter((sql) => keys.includes(sql)) }));
    return { ...made, hashing, isCostly: !exchange.isTiny(stream), bytes: keys.length > 0 ? stream.bytes / 2 : 0 };
  };
  const whole = (stream: Stream): Stream => {
    const made = select(stream, groups, [...aggregates, ...groupings], groupBy(groups, sets));
    return narrowed(sets ? { ...made, hashing: undefined } : made, plan.columns);
  };
  if (keepsTogether(input, inEverySet)) return whole(input);

  const distincts = [...new Set(aggregates.flatMap(({ distinct }) => distinct?.sql ?? []))];
  const byValue = distincts.length === 1 && distincts[0] in exchange.types;
  if (aggregates.some(({ split }) => !split) || (distincts.length > 0 && !byValue)) {
    if (inEverySet.length === 0)
      await exchange.note("one worker computes an aggregate that cannot be split, as it has no GROUP BY.");
    return whole(
      await exchange.together(
        input,
        inEverySet,
        inEverySet.length > 0 ? "a grouping" : "an aggregate that cannot be split",
      ),
    );
  }

  // Hashed by the value too, a hot group is shared among the tasks.
  const rows = byValue
    ? await exchange.together(input, [...new Set([...inEverySet, ...distincts])], "DISTINCT")
    : input;
  // These tell a set's rows from another's, whose keys may be null as well.
  const marks = sets ? groups.map((id) => ({ id: `_set${id}`, sql: `grouping(${id})`, columns: [id] })) : [];
  for (const { id } of marks) exchange.types[id] = "BIGINT";
  const partials = aggregates.flatMap(({ split }) => split?.partials ?? []);
  const partial = select(
    rows,
    groups,
    [...marks, ...groupings, ...partials],
    groupBy(groups, sets),
    "partial aggregate",
  );
  const merging = await exchange.together({ ...partial, hashing: undefined }, groups, "a grouping");
  const keys = [...groups, ...[...marks, ...groupings].map(({ id }) => id)];
  const merges = aggregates.map((call) => ({ ...call, sql: call.split?.merge as string }));
  return narrowed(select(merging, keys, merges, groupBy(keys)), plan.columns);
}
