/* Cuts a selection into ranges that hold each of its rows once. */

import { NonRetryableError } from "../../index.ts";
import { type Client, rowsOf } from "./database.ts";
import { qualified, quoted } from "./names.ts";
import { type Selection, sqlOf } from "./selection.ts";

/** From `from` up to `to`, in a table's pages or in the values of a column. An end that is left out is open. */
export interface Range {
  from?: number | string;
  to?: number | string;
}

/** The pages of a table, and of each of its partitions or children. */
export interface Extent {
  pages: number[];
  bytes: number;
  isView: boolean;
}

const SPLIT_BYTES = 64 << 20;
const SMALLEST_SPLIT_BYTES = 1 << 20;
const MOST_SPLITS = 50_000;

const EXTENT = `
  WITH RECURSIVE family(id) AS (
    SELECT $1::regclass::oid UNION SELECT inhrelid FROM pg_catalog.pg_inherits JOIN family ON inhparent = id
  )
  SELECT relkind, pg_relation_size(id) / current_setting('block_size')::int, pg_table_size(id),
    has_table_privilege($1::regclass, 'SELECT')
  FROM family JOIN pg_catalog.pg_class ON oid = id`;

/** Undefined if the rows cannot be addressed by their pages: in a view, a foreign table, or with rights to some columns only. */
export async function extentOf(client: Client, { table }: Selection): Promise<Extent | undefined> {
  const rows = table ? await rowsOf(client, EXTENT, [qualified(table)]) : [];
  if (rows.length === 0 || rows.some(([kind, , , mayRead]) => !"rpm".includes(kind as string) || mayRead !== "t"))
    return undefined;
  const bytes = rows.reduce((total, [, , size]) => total + Number(size), 0);
  return { pages: rows.map(([, pages]) => Number(pages)), bytes, isView: rows[0][0] === "m" };
}

/** Whole waves of the tasks that run at once, unless the table is small. */
export function splitCountFor({ bytes }: Extent, wave: number): number {
  const waves = Math.ceil(bytes / SPLIT_BYTES / wave);
  return Math.max(Math.min(waves * wave, Math.ceil(bytes / SMALLEST_SPLIT_BYTES), MOST_SPLITS), 1);
}

/** A range takes the same pages of every partition, and the ranges hold about as many pages each. */
export function pageRanges({ pages }: Extent, count: number): Range[] {
  const below = (cut: number): number => pages.reduce((total, each) => total + Math.min(each, cut), 0);
  const [total, longest] = [below(Infinity), pages.reduce((a, b) => Math.max(a, b))];
  const cuts = Array.from({ length: count - 1 }, (_, i) => {
    let [low, high] = [0, longest];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (below(middle) < (total * (i + 1)) / count) low = middle + 1;
      else high = middle;
    }
    return low;
  });
  return between(cuts.filter((cut) => cut > 0 && cut < longest));
}

/** By the column's quantiles, so it may be of any type that sorts, and skewed. */
export async function valueRanges(
  client: Client,
  selection: Selection,
  column: string,
  count: number,
): Promise<Range[]> {
  if (count > MOST_SPLITS) throw new NonRetryableError(`PostgreSQL is read in at most ${MOST_SPLITS} partitions.`);
  const fractions = Array.from({ length: count - 1 }, (_, i) => (i + 1) / count);
  const list = `unnest(percentile_disc($${selection.params.length + 1}::float8[]) WITHIN GROUP (ORDER BY ${quoted(column)}))`;
  const rows = await rowsOf(client, sqlOf({ ...selection, list }), [...selection.params, fractions]);
  return between(rows.flatMap(([cut]) => cut ?? []));
}

function between(given: (number | string)[]): Range[] {
  const cuts = [...new Set(given)];
  return [undefined, ...cuts].map((from, i) => ({ from, to: cuts[i] }));
}

/** The SELECT for one range. Nulls go to the first. */
export function statementFor(
  selection: Selection,
  { from, to }: Range,
  column?: string,
): [sql: string, params: (string | null)[]] {
  const params = [...selection.params];
  const [name, bound] =
    column === undefined
      ? ["ctid", (page: unknown) => `'(${Number(page)},0)'::tid`]
      : [quoted(column), (value: unknown) => `$${params.push(value as string)}`];
  const orNull = column !== undefined && from === undefined ? ` OR ${name} IS NULL` : "";
  const conditions = [
    ...(from === undefined ? [] : [`${name} >= ${bound(from)}`]),
    ...(to === undefined ? [] : [`(${name} < ${bound(to)}${orNull})`]),
  ];
  return [sqlOf(selection, conditions), params];
}
