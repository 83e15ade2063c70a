/* DuckDB's syntax tree, as `json_serialize_sql` gives it. Only this folder and ../syntax-tree.ts know its shape. */

import { toJson } from "../../base/codec/json.ts";

// biome-ignore lint/suspicious/noExplicitAny: each of some fifty kinds of node has fields of its own
export type Tree = Record<string, any>;

/** The query has a part that is not known to give the same answer when it is cut up. The message names that part. */
export class Unsupported extends Error {}

/** A name is in none of the tables in sight. In a subquery it may be the outer query's. */
export class UnknownName extends Unsupported {}

const ID = /^_c\d+$/;
/** Fields that hold no expression of the node's own query. */
const OPAQUE = new Set(["subquery", "value", "cast_type"]);

export const TRUE: Tree = {
  class: "CONSTANT",
  type: "VALUE_CONSTANT",
  alias: "",
  value: { type: { id: "BOOLEAN" }, is_null: false, value: true },
};

export const isId = (name: string): boolean => ID.test(name);

export function columnRef(...column_names: string[]): Tree {
  return { class: "COLUMN_REF", type: "COLUMN_REF", alias: "", column_names };
}

export function equality(left: Tree, right: Tree): Tree {
  return { class: "COMPARISON", type: "COMPARE_EQUAL", alias: "", left, right };
}

export function conjunction(type: "AND" | "OR", children: Tree[]): Tree {
  return children.length === 1
    ? children[0]
    : { class: "CONJUNCTION", type: `CONJUNCTION_${type}`, alias: "", children };
}

export function tableRef(table_name: string): Tree {
  return { type: "BASE_TABLE", alias: "", schema_name: "", table_name, column_name_alias: [], catalog_name: "" };
}

export function selectNode(select_list: Tree[], from_table: Tree = { type: "EMPTY", alias: "" }): Tree {
  const rest = { modifiers: [], cte_map: { map: [] }, group_expressions: [], group_sets: [] };
  return { type: "SELECT_NODE", select_list, from_table, aggregate_handling: "STANDARD_HANDLING", ...rest };
}

/** The id of a plain reference to a column. */
export function idOf(tree: Tree): string | undefined {
  const [name, field] = tree.class === "COLUMN_REF" ? tree.column_names : [];
  return name !== undefined && field === undefined && isId(name) ? name : undefined;
}

/** A copy of an expression, with `change` applied to each expression that is directly inside it. */
export function mapChildren(tree: Tree, change: (child: Tree) => Tree): Tree {
  const visit = (part: unknown): unknown => {
    if (typeof part !== "object" || part === null) return part;
    if (Array.isArray(part)) return part.map(visit);
    return "class" in part ? change(part) : mapChildren(part, change);
  };
  return Object.fromEntries(Object.entries(tree).map(([key, part]) => [key, OPAQUE.has(key) ? part : visit(part)]));
}

/** Replaces the outermost expressions for which `change` gives a replacement. It does not enter subqueries. */
export function replace(tree: Tree, change: (part: Tree) => Tree | undefined): Tree {
  return change(tree) ?? mapChildren(tree, (child) => replace(child, change));
}

export function contains(tree: Tree, test: (part: Tree) => boolean): boolean {
  let found = false;
  replace(tree, (part) => {
    found ||= test(part);
    return found ? part : undefined;
  });
  return found;
}

/** Every node. With `ownOnly`, not those of subqueries and CTEs. */
export function* nodesIn(tree: unknown, { ownOnly = false } = {}): Iterable<Tree> {
  const waiting = [tree];
  while (waiting.length > 0) {
    const part = waiting.pop();
    if (typeof part !== "object" || part === null) continue;
    if (!Array.isArray(part)) yield part;
    for (const [key, inner] of Object.entries(part)) if (!ownOnly || key !== "node") waiting.push(inner);
  }
}

export function idsIn(tree: Tree): string[] {
  const names = [...nodesIn(tree)].flatMap((node) => (node.class === "COLUMN_REF" ? [node.column_names[0]] : []));
  return [...new Set(names.filter(isId))];
}

/** The same for two trees that differ only in where they stand in the text. */
export function signatureOf(tree: Tree): string {
  return toJson(tree).replace(/"query_location":\d+,?/g, "");
}

/** The parts of a condition that must all hold. One that every branch of an OR has is such a part too. */
export function conjunctsOf(tree: Tree | null | undefined): Tree[] {
  if (!tree) return [];
  if (tree.type === "CONJUNCTION_AND") return tree.children.flatMap(conjunctsOf);
  if (tree.type !== "CONJUNCTION_OR") return [tree];
  const branches: Tree[][] = tree.children.map(conjunctsOf);
  const signatures = branches.map((branch) => branch.map(signatureOf));
  const isCommon = (signature: string): boolean => signatures.every((branch) => branch.includes(signature));
  const common = branches[0].filter((_, i) => isCommon(signatures[0][i]));
  if (common.length === 0) return [tree];
  const rests = branches.map((branch, b) => branch.filter((_, i) => !isCommon(signatures[b][i])));
  if (rests.some((rest) => rest.length === 0)) return common;
  return [
    ...common,
    conjunction(
      "OR",
      rests.map((rest) => conjunction("AND", rest)),
    ),
  ];
}
