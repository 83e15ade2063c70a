/* Which of a file's row groups a task reads: those of its slice that, by their statistics, may hold a wanted row. */

import { rmSync } from "node:fs";
import { extentOf, type Footer, type Group } from "../../files/formats/parquet/footer.ts";
import { literal } from "../database.ts";
import type { BoundsTest } from "../logical/plan.ts";
import type { Query } from "../statement.ts";
import { prepare } from "../statement.ts";
import { Copy } from "./copies.ts";
import { footerForSql } from "./footers.ts";

/** Those whose middle lies in the range of bytes. */
export function groupsIn({ groups }: Footer, range?: { start: number; end: number }): Group[] {
  return groups.filter(({ columns: chunks, num_rows: rows }) => {
    const extents = chunks.flatMap(({ meta_data: chunk }) => (chunk ? [extentOf(chunk)] : []));
    const middle = ((extents[0]?.start ?? 0) + (extents.at(-1)?.end ?? 0)) / 2;
    return rows > 0n && (!range || (range.start <= middle && middle < range.end));
  });
}

/**
 * DuckDB reads the bounds, from a footer at `path`, and compares them as it would compare the values. Only those of the
 * `exact` columns count. A group stays unless the test is false, so one with no bounds does.
 */
export async function groupsMeeting(
  footer: Footer,
  { sql, columns }: BoundsTest,
  exact: string[],
  path: string,
  query: Query,
): Promise<Group[]> {
  const known = exact.filter((name) => columns.some((column) => column.name === name));
  if (known.length === 0 || footer.groups.length === 0) return footer.groups;
  const described = footerForSql(footer, {
    columns: known,
    nameOf: (name) => `c${known.indexOf(name)}`,
    nanos: new Set(),
  });
  await new Copy(path, path).fill([Buffer.from("PAR1"), described]);
  const list = columns.flatMap(({ id, name, type }) =>
    ["min", "max"].map((end) => {
      // Text that was cut in the middle of a character is shown with escapes, and would sort elsewhere.
      const isSure = `path_in_schema = ${literal(name)} AND NOT contains(stats_${end}_value, '\\x')`;
      return `TRY_CAST(any_value(stats_${end}_value) FILTER (${isSure}) AS ${type}) AS ${id}_${end}`;
    }),
  );
  const bounds = `SELECT row_group_id, ${list} FROM parquet_metadata(${literal(path)}) GROUP BY ALL`;
  try {
    const statement = await prepare(`SELECT row_group_id FROM (${bounds}) WHERE (${sql}) IS FALSE`, query);
    const ruledOut = new Set((await statement.runAndReadAll()).getRows().map(([position]) => Number(position)));
    return footer.groups.filter((_, position) => !ruledOut.has(position));
  } catch {
    // If the fault is in the query, running it will say so.
    return footer.groups;
  } finally {
    rmSync(path);
  }
}
