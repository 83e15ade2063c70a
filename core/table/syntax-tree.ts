import { foldCase } from "./names.ts";

/* What can be told from DuckDB's syntax tree without resolving its names. Only this file and binder/ know its shape. */

/** The fields that the kinds of node have between them. */
export interface TreeNode {
  class?: string;
  type?: string;
  ref_type?: string;
  alias?: string;
  table_name?: string;
  function_name?: string;
  column_names?: string[];
  column_name_alias?: string[];
  identifier?: string;
  value?: { type?: { id?: string } };
  children?: TreeNode[];
  left?: TreeNode;
  right?: TreeNode;
  from_table?: TreeNode;
  where_clause?: TreeNode | null;
  join_type?: string;
  using_columns?: string[];
  sample?: unknown;
  cte_map?: { map: { key: string }[] };
}

export interface ColumnUse {
  /** Whether the query may need a column. */
  needs(column: string): boolean;
  /** Whether it refers to a column by name. */
  names(column: string): boolean;
  /** Whether it does more with a column than to pass it on, cast it, or compare it with text for equality. */
  computesWith(column: string): boolean;
}

/** Parts of a query that use columns without naming them. */
const UNNAMED = new Set(["STAR", "POSITIONAL_REFERENCE", "NATURAL", "PIVOT", "SHOW_REF", "TABLE_FUNCTION"]);
const PASSING = new Set(["SELECT_NODE", "OPERATOR_IS_NULL", "OPERATOR_IS_NOT_NULL", "OPERATOR_CAST"]);
/** These give the same answer whenever they are worked out. */
const PLAIN = new Set([
  "COMPARISON",
  "CONJUNCTION",
  "OPERATOR",
  "BETWEEN",
  "CAST",
  "CONSTANT",
  "PARAMETER",
  "COLUMN_REF",
]);
const PLAIN_FUNCTIONS = new Set(["~~", "!~~", "~~*", "+", "-", "*", "||", "year", "month", "day", "lower", "upper"]);

/** Every node, with the one that it is in. */
function* nodesOf(tree: unknown): Iterable<[node: TreeNode, parent: TreeNode]> {
  const pending: [unknown, TreeNode][] = [[tree, {}]];
  for (let next = pending.pop(); next; next = pending.pop()) {
    const [part, parent] = next;
    if (typeof part !== "object" || part === null) continue;
    if (!Array.isArray(part)) yield [part, parent];
    for (const child of Object.values(part)) pending.push([child, Array.isArray(part) ? parent : part]);
  }
}

const columnIn = (node: TreeNode): string | undefined =>
  node.class === "COLUMN_REF" ? foldCase(node.column_names?.at(-1) ?? "") : undefined;

/**
 * `needs` errs toward yes: every word in the tree counts, and so does every column if the query has a `*` or takes
 * whole rows in another way.
 */
export function columnUse(tree: unknown): ColumnUse {
  const [words, tables, references, computed] = Array.from({ length: 4 }, () => new Set<string>());
  let all = false;
  for (const [node, parent] of nodesOf(tree)) {
    for (const word of Object.values(node).flat()) if (typeof word === "string") words.add(foldCase(word));
    all ||= [node.class, node.type, node.ref_type].some((kind) => UNNAMED.has(kind ?? ""));
    if (node.type === "BASE_TABLE") {
      all ||= Boolean(node.column_name_alias?.length);
      tables.add(foldCase(node.alias || (node.table_name ?? "")));
    }
    const column = columnIn(node);
    if (column === undefined) continue;
    references.add(column);
    const other = parent.left === node ? parent.right : parent.left;
    const isText = other?.class === "PARAMETER" || other?.value?.type?.id === "VARCHAR";
    const equalsText = /^COMPARE_(NOT)?EQUAL$/.test(parent.type ?? "") && isText;
    if (!PASSING.has(parent.type ?? "") && parent.function_name !== "count" && !equalsText) computed.add(column);
  }
  // The name of a table, used as a column, is its whole row.
  all ||= [...tables].some((table) => references.has(table));
  return {
    needs: (column) => all || words.has(foldCase(column)),
    names: (column) => references.has(foldCase(column)),
    computesWith: (column) => computed.has(foldCase(column)),
  };
}

/** A condition that every row of a table must meet to count, with the name that it knows the table by. */
export interface Filter {
  alias: string;
  condition: TreeNode;
  parameters: string[];
  /** The columns that it reads, with their case folded. */
  columns: string[];
}

/**
 * For each time that a query reads a table, the conditions of a WHERE that look only at some `columns` of it. With no
 * `columns`, those that could look at nothing but the table.
 */
export function filtersOn(tree: unknown, table: string, columns?: string[]): Filter[][] {
  const nodes = [...nodesOf(tree)];
  const isTable = (name = ""): boolean => foldCase(name) === foldCase(table);
  if (nodes.some(([node]) => node.cte_map?.map.some(({ key }) => isTable(key)))) return [[]];
  const parents = new Map(nodes);
  const known = columns && new Set(columns.map(foldCase));
  const uses = nodes.filter(([node]) => node.type === "BASE_TABLE" && isTable(node.table_name));
  return uses.map(([from]) => {
    const select = selectKeeping(from, parents);
    if (!select) return [];
    const alias = from.alias || table;
    const merged = [...nodesOf(select.from_table)].flatMap(([node]) => node.using_columns ?? []).map(foldCase);
    const isOwn = ({ column_names: names = [] }: TreeNode, name: string): boolean =>
      (known?.has(name) ?? true) &&
      (names.length === 1 ? !merged.includes(name) : names.length === 2 && foldCase(names[0]) === foldCase(alias));
    const isPlain = (node: TreeNode): boolean =>
      (PLAIN.has(node.class ?? "") || PLAIN_FUNCTIONS.has(node.function_name ?? "")) &&
      (node.class !== "COLUMN_REF" || isOwn(node, columnIn(node) as string));
    return conjunctsOf(select.where_clause).flatMap((condition) => {
      const parts = [...nodesOf(condition)].map(([node]) => node).filter((node) => node.class);
      const parameters = parts.flatMap((node) => (node.class === "PARAMETER" ? [node.identifier ?? ""] : []));
      return parts.every(isPlain)
        ? [{ alias, condition, parameters, columns: parts.flatMap((node) => columnIn(node) ?? []) }]
        : [];
    });
  });
}

/** The SELECT whose WHERE sees a table's rows as they are: not sampled, renamed or replaced by an outer join's nulls. */
function selectKeeping(from: TreeNode, parents: Map<TreeNode, TreeNode>): TreeNode | undefined {
  const parent = parents.get(from) as TreeNode;
  if (from.sample || parent.sample || from.column_name_alias?.length) return undefined;
  if (parent.type === "SELECT_NODE") {
    return [...nodesOf(from)].some(([node]) => node.ref_type === "NATURAL") ? undefined : parent;
  }
  const kinds = parent.left === from ? ["INNER", "LEFT", "SEMI", "ANTI"] : ["INNER", "RIGHT"];
  const isKept = kinds.includes(parent.join_type ?? "") && ["REGULAR", "CROSS"].includes(parent.ref_type ?? "");
  return isKept && !parent.alias ? selectKeeping(parent, parents) : undefined;
}

function conjunctsOf(node?: TreeNode | null): TreeNode[] {
  return node?.type === "CONJUNCTION_AND" ? (node.children ?? []).flatMap(conjunctsOf) : node ? [node] : [];
}

/** A parsed SELECT, with a filter's condition for its WHERE. Its parameters are then named `p1`, `pday` and so on. */
export function withCondition(parsed: unknown, { condition }: Filter): unknown {
  const where = structuredClone(condition);
  for (const [node] of nodesOf(where)) if (node.class === "PARAMETER") node.identifier = `p${node.identifier}`;
  const { statements } = parsed as { statements: { node: TreeNode }[] };
  return { ...(parsed as object), statements: [{ node: { ...statements[0].node, where_clause: where } }] };
}
