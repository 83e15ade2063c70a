import { literal } from "../database.ts";
import type { Sort } from "../logical/plan.ts";
import { selectList } from "../logical/plan.ts";
import type { Exchange } from "./exchange.ts";
import { beside, isOneTask, type Stream, wrapped } from "./streams.ts";

/** Ranges then differ in size by about a tenth. */
const KEYS_PER_RANGE = 120;

/** A stream whose tasks, taken in order, have the rows in order. */
export async function sort(exchange: Exchange, input: Stream, plan: Sort & { columns: string[] }): Promise<Stream> {
  const { orders, limit, offset, columns } = plan;
  const by = orders.length > 0 ? ` ORDER BY ${orders.map(({ id, direction }) => `${id} ${direction}`)}` : "";
  const finish = (stream: Stream): Stream => {
    const clauses = by + (limit ? ` LIMIT ${limit}` : "") + (offset ? ` OFFSET ${offset}` : "");
    const sorted = wrapped(
      stream,
      columns,
      (from) => `SELECT ${selectList(columns)} FROM ${from}${clauses}`,
      orders.length > 0 ? "sort" : undefined,
    );
    return { ...sorted, hashing: undefined, bytes: limit ? 0 : stream.bytes };
  };
  if (isOneTask(input)) return finish(input);
  if (limit || offset) {
    const most = limit && ` LIMIT CAST(${limit} AS BIGINT) + CAST(${offset ?? 0} AS BIGINT)`;
    const best = most
      ? wrapped(input, input.columns, (from) => `SELECT * FROM ${from}${by}${most}`, by ? "top rows" : undefined)
      : input;
    if (!limit) await exchange.note("one worker sorts all the rows, as there is an OFFSET with no LIMIT.");
    return finish(await exchange.gather(best, limit ? "LIMIT" : "OFFSET"));
  }

  const stored = await exchange.store(input, "store for a sort");
  if (exchange.isTiny(stored)) return finish(exchange.whole(stored));
  // As bytes, these keys sort as the rows do. Without the text at its end, a short key would be an integer.
  const key = `create_sort_key(${orders.map(({ id, direction }) => `${id}, ${literal(direction)}`)}, '', 'ASC NULLS LAST')`;
  const { buckets, types } = exchange;
  Object.assign(types, { _key: "BLOB", _bounds: "BLOB[]", _range: "BIGINT" });
  const rows = exchange.spread(stored);
  const each = Math.ceil((KEYS_PER_RANGE * buckets) / rows.parts[0].tasks);
  const drawn = wrapped(
    rows,
    ["_key"],
    (from) => `SELECT ${key} AS _key FROM ${from} USING SAMPLE reservoir(${each} ROWS) REPEATABLE (1)`,
  );
  const sample = exchange.whole(await exchange.store(drawn, "sample for a sort"));
  const bounds = wrapped(sample, ["_bounds"], (from) => {
    const tiles = `SELECT _key, ntile(${buckets}) OVER (ORDER BY _key) AS _tile FROM ${from}`;
    return `SELECT coalesce(list(_key), []) AS _bounds FROM (SELECT min(_key) AS _key FROM (${tiles}) WHERE _tile > 1 GROUP BY _tile)`;
  });
  const range = (from: string, all: string): string =>
    `SELECT *, len(list_filter(_bounds, lambda bound: bound <= _key)) AS _range FROM (SELECT *, ${key} AS _key, ${all} AS _bounds FROM ${from})`;
  const ranged = { ...beside(rows, bounds, range), columns: [...rows.columns, "_range"] };
  return finish(exchange.byBucket(await exchange.partition(ranged, "shuffle by range for a sort", "_range")));
}
