/*
 * A query as relational operators. Every column has an id that is unique in the query, and expressions are SQL text
 * over those ids. So the coordinator, which has no DuckDB, can put any of the operators together into a stage's SELECT.
 */

export interface Expression {
  sql: string;
  /** The ids that it reads. */
  columns: string[];
}

/** An expression that makes the column `id`. */
export interface Item extends Expression {
  id: string;
}

/** Two expressions that must be equal. Cast to `type`, equal values of the two have the same hash. */
export interface JoinKey {
  left: Expression;
  right: Expression;
  type: string;
}

export interface Condition extends Expression {
  /** Set if it is an equality that rows can be hashed by. */
  key?: JoinKey;
  /** Over `<id>_min` and `<id>_max` of its columns. It is false only if no row between those meets the condition. */
  bounds?: Expression;
}

export interface AggregateCall extends Item {
  /** What each task computes of its own rows, and the aggregate that makes the answer from those. */
  split?: { partials: Item[]; merge: string };
  /** The argument of a DISTINCT call. `split` then holds only if equal values of that are in one task. */
  distinct?: Expression;
}

/** The `bounds` of a scan's conditions together, with each column's name in the table. */
export interface BoundsTest {
  sql: string;
  columns: { id: string; name: string; type: string }[];
}

export interface Scan {
  op: "scan";
  /** Its position among the query's tables. */
  table: number;
  /** For each id, the column's name in the table and in DuckDB's view of it. */
  sources: Record<string, { name: string; sqlName: string }>;
  /** The positions of the files whose folders meet the query's conditions, if not all do. */
  files?: number[];
  bounds?: BoundsTest;
}

export interface Aggregate {
  op: "aggregate";
  input: Plan;
  groups: string[];
  /** For a ROLLUP, a CUBE or GROUPING SETS. */
  sets?: string[][];
  aggregates: AggregateCall[];
  /** Calls of GROUPING. */
  groupings: Item[];
}

/** An expression that holds a subquery. It makes the column `id`, or with no id it is a condition that rows must meet. */
export interface Apply {
  op: "apply";
  input: Plan;
  id?: string;
  expression: Expression;
  /** The rows that the expression reads under the table name `name`. */
  inner: Plan;
  name: string;
  /** A row of the input depends only on the inner rows that match it by these. */
  keys: JoinKey[];
  /** The expression is an IN, whose answer also depends on whether any inner row is null, and on whether there is any. */
  seesNulls?: boolean;
}

export interface Sort {
  op: "sort";
  input: Plan;
  /** `direction` is such as `DESC NULLS LAST`. */
  orders: { id: string; direction: string }[];
  limit?: string;
  offset?: string;
}

/** `columns` are the ids that it gives. */
export type Plan = { columns: string[] } & (
  | Scan
  /** Rows that come from no table, such as VALUES. */
  | { op: "constant"; sql: string; all: string[] }
  | { op: "filter"; input: Plan; conditions: Condition[] }
  /** If it `expands`, an item may make several rows of one. */
  | { op: "project"; input: Plan; items: Item[]; expands?: boolean }
  | { op: "inner join"; inputs: Plan[]; conditions: Condition[] }
  | { op: "join"; kind: "LEFT" | "FULL" | "SEMI" | "ANTI"; left: Plan; right: Plan; conditions: Condition[] }
  | Aggregate
  | Apply
  | { op: "window"; input: Plan; partitions: string[]; items: Item[] }
  /** Each side's `ids` stand for `all`, in order. */
  | { op: "set"; operator: string; all: string[]; sides: { plan: Plan; ids: string[] }[] }
  | Sort
  /** A SELECT that one task must run, for the `cause`. It knows each side as the table `name`, and its `ids` by `names`. */
  | {
      op: "opaque";
      cause: string;
      sql: string;
      all: string[];
      sides: { plan: Plan; ids: string[]; name: string; names: string[] }[];
    }
  /** A CTE. It is computed once however many parts of the query read it. */
  | { op: "shared"; cte: number }
);

export interface LogicalQuery {
  plan: Plan;
  ctes: Plan[];
  /** The result's columns, in order. */
  outputs: { id: string; name: string }[];
  /** DuckDB's type for each id. */
  types: Record<string, string>;
  /** Some name is an alias or an outer query's only because no nearer table has such a column, or may be. */
  hasLooseNames: boolean;
}

export const columnOf = (id: string): Expression => ({ sql: id, columns: [id] });

export function reads({ columns }: Expression, plan: Pick<Plan, "columns">): boolean {
  return columns.every((id) => plan.columns.includes(id));
}

/** The equalities among `conditions` that compare the one side with the other, each turned to have `left` first. */
export function keysBetween(
  conditions: Condition[],
  left: Pick<Plan, "columns">,
  right: Pick<Plan, "columns">,
): JoinKey[] {
  return conditions.flatMap(({ key }) => {
    if (!key) return [];
    if (reads(key.left, left) && reads(key.right, right)) return [key];
    return reads(key.right, left) && reads(key.left, right) ? [{ ...key, left: key.right, right: key.left }] : [];
  });
}

/** Parquet needs a column, so rows that have none get one. */
export function selectList(items: readonly string[]): string {
  return items.join(", ") || "true AS _none";
}
