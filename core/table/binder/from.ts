import { type Condition, type Plan, reads } from "../logical/plan.ts";
import { filtered } from "../logical/rewriting.ts";
import { foldCase } from "../names.ts";
import type { Binder, Relation } from "./binder.ts";
import { Scope, type Visible } from "./scope.ts";
import { conditionOf, isSubquery } from "./select-block.ts";
import {
  columnRef,
  conjunction,
  conjunctsOf,
  contains,
  equality,
  nodesIn,
  selectNode,
  type Tree,
  Unsupported,
} from "./tree.ts";

export interface From {
  plan: Plan;
  visible: Visible[];
}

const STAR = {
  class: "STAR",
  type: "STAR",
  alias: "",
  relation_name: "",
  exclude_list: [],
  replace_list: [],
  columns: false,
};
const GENERATORS = new Set(["range", "generate_series", "unnest"]);

export async function bindFrom(binder: Binder, ref: Tree): Promise<From> {
  switch (ref.type) {
    case "EMPTY":
      return { plan: { op: "constant", sql: "SELECT 1", all: [], columns: [] }, visible: [] };
    case "BASE_TABLE":
      if (ref.schema_name || ref.catalog_name || ref.at_clause) throw new Unsupported("a table with a schema's name");
      return named(await binder.table(ref.table_name), ref.alias || ref.table_name, ref.column_name_alias);
    case "SUBQUERY":
      return named(await binder.query(ref.subquery.node), ref.alias, ref.column_name_alias);
    case "JOIN":
      return bindJoin(binder, ref);
    default:
      return named(await constant(binder, ref), ref.alias || ref.function?.function_name);
  }
}

function named({ plan, outputs }: Relation, table: string, aliases: string[] = []): From {
  const visible = outputs.map(({ name = "", id }, i) => ({ table, name: aliases[i] ?? name, id }));
  const names = visible.map(({ name }) => foldCase(name)).filter(Boolean);
  // DuckDB renames the second of two columns, and the new name could be a third's.
  const repeated = names.filter((name, i) => names.indexOf(name) < i);
  if (repeated.some((name) => names.some((other) => other.startsWith(`${name}_`))))
    throw new Unsupported("columns with one name");
  return { plan, visible };
}

async function constant({ catalog }: Binder, ref: Tree): Promise<Relation> {
  const isGenerator = ref.type === "EXPRESSION_LIST" || GENERATORS.has(ref.function?.function_name);
  if (!isGenerator || [...nodesIn(ref)].some((node) => node.class === "COLUMN_REF" || isSubquery(node))) {
    throw new Unsupported(`${ref.function?.function_name ?? ref.type} in FROM`);
  }
  const sql = await catalog.print(selectNode([STAR], ref));
  const outputs = (await catalog.describe(sql)).map(({ name, type }) => ({ name, id: catalog.newId(type) }));
  const all = outputs.map(({ id }) => id);
  return { plan: { op: "constant", sql, all, columns: all }, outputs };
}

async function bindJoin(binder: Binder, ref: Tree): Promise<From> {
  const { ref_type: form, join_type: kind } = ref;
  if (!["REGULAR", "CROSS", "NATURAL"].includes(form)) throw new Unsupported(`a join that is ${form}`);
  const [left, right] = [await bindFrom(binder, ref.left), await bindFrom(binder, ref.right)];
  const scope = new Scope([...left.visible, ...right.visible], binder.catalog.noteLooseName);
  if (form === "NATURAL") binder.catalog.noteLooseName();
  const merged = mergedColumns(ref, left.visible, right.visible);
  const conjuncts = [
    ...conjunctsOf(ref.condition && scope.resolve(ref.condition)),
    ...merged.map(([a, b]) => equality(columnRef(a.id), columnRef(b.id))),
  ];
  const visible = visibleAfter(kind, left.visible, right.visible, merged);
  const columns = [...left.plan.columns, ...right.plan.columns];

  if (kind === "INNER") {
    const sides = [left.plan, right.plan];
    const inputs = sides.flatMap((side) => (side.op === "inner join" ? side.inputs : [side]));
    const conditions = sides.flatMap((side) => (side.op === "inner join" ? side.conditions : []));
    const block = binder.blockOf({ op: "inner join", inputs, conditions, columns }, scope);
    await block.filter(conjuncts.length > 0 ? conjunction("AND", conjuncts) : undefined);
    return { plan: block.plan, visible };
  }
  if (!["LEFT", "RIGHT", "FULL", "SEMI", "ANTI"].includes(kind)) throw new Unsupported(`a ${kind} join`);
  if (conjuncts.some((tree) => contains(tree, isSubquery)))
    throw new Unsupported("a subquery in the ON of an outer join");
  let [kept, other] = kind === "RIGHT" ? [right.plan, left.plan] : [left.plan, right.plan];
  const conditions: Condition[] = [];
  for (const tree of conjuncts) {
    const condition = await conditionOf(binder.catalog, tree);
    if (kind !== "FULL" && condition.columns.length > 0 && reads(condition, other)) other = filtered(other, condition);
    else conditions.push(condition);
  }
  const given = kind === "SEMI" || kind === "ANTI" ? kept.columns : columns;
  return {
    plan: { op: "join", kind: kind === "RIGHT" ? "LEFT" : kind, left: kept, right: other, conditions, columns: given },
    visible,
  };
}

/** The pairs of columns that USING or NATURAL makes one. */
function mergedColumns(ref: Tree, left: Visible[], right: Visible[]): [Visible, Visible][] {
  const find = (side: Visible[], name: string): Visible | undefined =>
    side.find((each) => !each.isMerged && foldCase(each.name) === foldCase(name));
  const common = right.filter(({ name, isMerged }) => !isMerged && find(left, name)).map(({ name }) => name);
  const names: string[] = ref.ref_type === "NATURAL" ? common : ref.using_columns;
  return names.map((name) => {
    const [a, b] = [find(left, name), find(right, name)];
    if (!a || !b || name === "" || ref.join_type === "FULL") throw new Unsupported(`USING (${name}) in this join`);
    return [a, b];
  });
}

function visibleAfter(kind: string, left: Visible[], right: Visible[], merged: [Visible, Visible][]): Visible[] {
  if (kind === "SEMI" || kind === "ANTI") return left;
  return [...left, ...right].flatMap((column) => {
    const pair = merged.find((each) => each.includes(column));
    if (!pair) return [column];
    // The merged column stands where the left one did, and has the value of the side that is kept.
    const one = column === pair[0] ? [{ name: column.name, id: pair[kind === "RIGHT" ? 1 : 0].id }] : [];
    return [...one, { ...column, isMerged: true }];
  });
}
