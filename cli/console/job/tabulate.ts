export interface Table {
  /** The field of the result that it shows, if not the whole. */
  title?: string;
  columns: string[];
  rows: unknown[];
  /** Undefined where a row has no such cell. */
  cell(row: unknown, column: number): unknown;
}

const MOST_COLUMNS = 100;
const MOST_TABLES = 30;

const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);
const byPosition = (row: unknown, column: number): unknown => (row as unknown[])[column];

/** A list is one table. An object is a table of its fields, and one more for each field that holds a list of rows. */
export function tabulate(value: unknown): Table[] {
  if (!isRecord(value)) return [tableOf(Array.isArray(value) ? value : [value])];
  const fields = Object.entries(value);
  const lists = fields.filter(([, field]) => Array.isArray(field) && field.length > 0);
  const apart = new Map(lists.length > MOST_TABLES ? [] : lists);
  const rest = fields.filter(([name]) => !apart.has(name));
  return [
    ...(rest.length > 0 || apart.size === 0 ? [{ columns: ["field", "value"], rows: rest, cell: byPosition }] : []),
    ...[...apart].map(([title, rows]) => ({ title, ...tableOf(rows as unknown[]) })),
  ];
}

/** Rows that are too wide or too unlike for columns stay whole, so nothing is left out. */
function tableOf(rows: unknown[]): Table {
  if (rows.every(isRecord)) {
    const names = new Set<string>();
    for (const row of rows) for (const name of Object.keys(row)) names.add(name);
    const columns = [...names];
    const cell = (row: unknown, column: number): unknown =>
      Object.getOwnPropertyDescriptor(row, columns[column])?.value;
    if (columns.length > 0 && columns.length <= MOST_COLUMNS) return { columns, rows, cell };
  }
  if (rows.every(Array.isArray)) {
    const width = rows.reduce((most, row) => Math.max(most, row.length), 0);
    if (width > 0 && width <= MOST_COLUMNS) {
      return {
        columns: width === 2 ? ["key", "value"] : Array.from({ length: width }, (_, i) => `[${i}]`),
        rows,
        cell: byPosition,
      };
    }
  }
  return { columns: ["value"], rows, cell: (row) => row };
}
