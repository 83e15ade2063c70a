import { foldCase } from "./temp-table.ts";

/** Parts of a query that use columns without naming them. */
const UNNAMED = new Set(["STAR", "POSITIONAL_REFERENCE", "NATURAL", "PIVOT", "SHOW_REF", "TABLE_FUNCTION"]);

/**
 * Whether a query may need a column of this name, from DuckDB's syntax tree of it. It errs toward yes: every word in
 * the tree counts, and so does every column if the query has a `*` or takes whole rows in another way.
 */
export function columnsNeededBy(tree: unknown): (column: string) => boolean {
  const [words, tables, references] = [new Set<string>(), new Set<string>(), new Set<string>()];
  let all = false;
  const pending = [tree];
  while (pending.length > 0) {
    const part = pending.pop();
    if (typeof part === "string") words.add(foldCase(part));
    if (typeof part !== "object" || part === null) continue;
    const node = part as Record<string, string> & { column_names?: string[]; column_name_alias?: string[] };
    all ||= [node.class, node.type, node.ref_type].some((kind) => UNNAMED.has(kind));
    if (node.type === "BASE_TABLE") {
      all ||= Boolean(node.column_name_alias?.length);
      tables.add(foldCase(node.alias || node.table_name));
    }
    if (node.class === "COLUMN_REF") references.add(foldCase(node.column_names?.at(-1) ?? ""));
    for (const child of Object.values(part)) pending.push(child);
  }
  // The name of a table, used as a column, is its whole row.
  all ||= [...tables].some((table) => references.has(table));
  return (column) => all || words.has(foldCase(column));
}
