/* What a source reads, as one SELECT. */

import { NonRetryableError, type Schema } from "../../index.ts";
import { type Column, columnsOf, SQL_DIGITS, typeOf, WIDEST_DECIMAL } from "./column-types.ts";
import { bound, type Client, rowsOf } from "./database.ts";
import { parameterOf } from "./formatting.ts";
import { qualified, quoted, quotedList, shown, type TableName } from "./names.ts";
import type { TableOptions } from "./options.ts";

export interface Selection {
  /** For plans and messages. */
  label: string;
  table?: TableName;
  list: string;
  from: string;
  where?: string;
  params: (string | null)[];
}

export function tableSelection(table: TableName, { columns, where, params = [] }: TableOptions): Selection {
  const list = columns ? quotedList(columns) : "*";
  return { label: shown(table), table, list, from: qualified(table), where, params: params.map(parameterOf) };
}

export function querySelection(text: string, params: readonly unknown[]): Selection {
  // The line break ends a comment on the query's last line.
  const from = `(${text.trimEnd().replace(/;(?=(\s*--[^\n']*)*$)/, "")}\n) AS query`;
  return { label: "query", list: "*", from, params: params.map(parameterOf) };
}

export function sqlOf({ list, from, where }: Selection, more: string[] = []): string {
  const conditions = [...(where ? [`(${where}\n)`] : []), ...more];
  return `SELECT ${list} FROM ${from}${conditions.length > 0 ? ` WHERE ${conditions.join(" AND ")}` : ""}`;
}

/** It reads no rows, and takes the locks that reading them would. */
export async function describe(client: Client, selection: Selection): Promise<Column[]> {
  const { fields } = await client.query(bound(`${sqlOf(selection)} LIMIT 0`, selection.params));
  const names = fields.map(({ name }) => name);
  const repeated = names.find((name, i) => names.indexOf(name) < i);
  if (repeated !== undefined)
    throw new NonRetryableError(`The query has two columns named ${quoted(repeated)}. Rename one with AS.`);
  return columnsOf(client, fields);
}

/** A numeric with no precision is measured, so that SQL gets a decimal which holds all its values. */
export async function schemaOf(client: Client, selection: Selection): Promise<Schema> {
  const columns = await describe(client, selection);
  const open = columns.filter(
    ({ kind, isArray, digits }) => kind === "numeric" && !isArray && !(digits && digits.precision <= WIDEST_DECIMAL),
  );
  const measures = open.flatMap(({ name }) => [
    `max(scale(${quoted(name)}))`,
    // NaN and the infinities have no scale. They fit no decimal, and are refused when they are stored.
    `max(length(trunc(abs(${quoted(name)}))::text)) FILTER (WHERE scale(${quoted(name)}) IS NOT NULL)`,
  ]);
  const [found] =
    open.length > 0 ? await rowsOf(client, sqlOf({ ...selection, list: measures.join(", ") }), selection.params) : [];
  for (const [i, column] of open.entries()) {
    const [scale, whole] = [Number(found[2 * i]), Number(found[2 * i + 1])];
    column.digits = {
      precision: scale + whole <= SQL_DIGITS ? SQL_DIGITS : WIDEST_DECIMAL,
      scale: Math.min(scale, WIDEST_DECIMAL),
    };
  }
  return Object.fromEntries(columns.map((column) => [column.name, typeOf(column)]));
}
