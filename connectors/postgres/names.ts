import { expect, TEXT } from "../options.ts";

export interface TableName {
  schema?: string;
  table: string;
}

export function tableName(operator: string, name: string, schema: string | undefined): TableName {
  expect(operator, "the table's name", name, TEXT);
  const dot = schema === undefined ? name.indexOf(".") : -1;
  return dot < 0 ? { schema, table: name } : { schema: name.slice(0, dot), table: name.slice(dot + 1) };
}

/** Every name enters SQL through this, and so stays a name. */
export const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

export const quotedList = (names: readonly string[]): string => names.map(quoted).join(", ");

export const qualified = ({ schema, table }: TableName): string =>
  schema === undefined ? quoted(table) : `${quoted(schema)}.${quoted(table)}`;

export const shown = ({ schema, table }: TableName): string => (schema === undefined ? table : `${schema}.${table}`);
