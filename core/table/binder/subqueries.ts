import { hashTypeOf } from "../logical/column-types.ts";
import { type Apply, type Condition, columnOf, type JoinKey, keysBetween, type Plan, reads } from "../logical/plan.ts";
import type { Binder } from "./binder.ts";
import { bindFrom } from "./from.ts";
import { expectRepeatable } from "./repeatable.ts";
import { Scope } from "./scope.ts";
import { conditionOf, isSubquery } from "./select-block.ts";
import {
  columnRef,
  conjunction,
  conjunctsOf,
  contains,
  idsIn,
  selectNode,
  TRUE,
  type Tree,
  tableRef,
  UnknownName,
  Unsupported,
} from "./tree.ts";

/**
 * A subquery, cut in two. Its `inner` rows depend on no row of the outer query, and are planned like any others. What is
 * left is a `node` over those, which stays in the expression for DuckDB to decorrelate.
 */
interface Cut {
  inner: Plan;
  node: Tree;
  keys: JoinKey[];
  isCorrelated: boolean;
}

/** `expression` is a subquery, or the NOT of one. */
export async function bindSubquery(
  binder: Binder,
  scope: Scope,
  input: Plan,
  expression: Tree,
  id?: string,
): Promise<Plan> {
  const { catalog } = binder;
  const subquery = isSubquery(expression) ? expression : expression.children[0];
  if (subquery.child && contains(subquery.child, isSubquery)) throw new Unsupported("a subquery on the left of IN");
  const name = `_sub${catalog.newId()}`;
  const { inner, node, keys, isCorrelated } = await uncorrelated(binder, subquery, name).catch((error) =>
    error instanceof UnknownName ? correlated(binder, scope, input, subquery, name) : Promise.reject(error),
  );
  const rewritten = { ...subquery, subquery: { node } };
  const text = await catalog.expression(subquery === expression ? rewritten : { ...expression, children: [rewritten] });
  if (!reads(text, { columns: [...input.columns, ...inner.columns] }))
    throw new Unsupported("a subquery that reads a query two levels out");
  const outer = text.columns.filter((each) => input.columns.includes(each));
  const prefix = `WITH ${name} AS (${catalog.standIn(inner.columns)})`;
  await catalog.declare([{ id: id ?? catalog.newId(), sql: text.sql, columns: outer }], { prefix });

  // As a condition by itself, an IN that is null is as good as false.
  const seesNulls = !isCorrelated && keys.length > 0 && (id !== undefined || subquery !== expression);
  const apply = (to: Plan): Plan => {
    const step: Apply = { op: "apply", input: to, id, expression: text, inner, name, keys, seesNulls };
    return { ...step, columns: id ? [...to.columns, id] : to.columns };
  };
  if (id || isCorrelated || outer.length === 0 || input.op !== "inner join") return apply(input);
  const at = input.inputs.findIndex((each) => reads({ sql: "", columns: outer }, each));
  return at < 0 ? apply(input) : { ...input, inputs: input.inputs.with(at, apply(input.inputs[at])) };
}

async function uncorrelated(
  binder: Binder,
  { subquery, subquery_type: kind, child, comparison_type }: Tree,
  name: string,
): Promise<Cut> {
  const { catalog } = binder;
  const { plan, outputs } = await binder.query(subquery.node, { mayBeCorrelated: true });
  const ids = outputs.map(({ id }) => id);
  const node = selectNode(
    ids.map((id) => columnRef(id)),
    tableRef(name),
  );
  if (kind !== "ANY") {
    // A second row makes a scalar subquery fail, and any after that change nothing.
    const inner: Plan = { op: "sort", input: plan, orders: [], limit: "2", columns: plan.columns };
    return { inner, node, keys: [], isCorrelated: false };
  }
  const groups = [...new Set(ids)];
  const inner: Plan = { op: "aggregate", input: plan, groups, aggregates: [], groupings: [], columns: groups };
  if (comparison_type !== "COMPARE_EQUAL" || ids.length > 1) return { inner, node, keys: [], isCorrelated: false };
  const left = await catalog.expression(child);
  const [childType] = await catalog.typesOf([left]);
  // Lists and structs that hold nulls compare as unknown with values that hash otherwise.
  const type =
    left.columns.length > 0 && !/\]$|^(STRUCT|MAP)/.test(childType) && hashTypeOf(childType, catalog.types[ids[0]]);
  return { inner, node, keys: type ? [{ left, right: columnOf(ids[0]), type }] : [], isCorrelated: false };
}

async function correlated(
  binder: Binder,
  outer: Scope,
  input: Plan,
  { subquery: { node }, subquery_type: kind }: Tree,
  name: string,
): Promise<Cut> {
  const isPlain = node.type === "SELECT_NODE" && node.cte_map.map.length === 0 && node.group_sets.length === 0;
  if (!isPlain || node.having || node.qualify || node.aggregate_handling !== "STANDARD_HANDLING") {
    throw new Unsupported("a correlated subquery that is more than a SELECT with a WHERE");
  }
  expectRepeatable(node);
  const from = await bindFrom(binder, node.from_table);
  const scope = new Scope(from.visible, binder.catalog.noteLooseName, outer);
  for (const item of node.select_list) scope.select(item);
  const block = binder.blockOf(from.plan, scope);
  const conjuncts = conjunctsOf(node.where_clause && scope.resolve(node.where_clause));
  const isOwn = (tree: Tree): boolean => idsIn(tree).every((id) => from.plan.columns.includes(id));
  const [own, correlating] = [conjuncts.filter(isOwn), conjuncts.filter((tree) => !isOwn(tree))];
  await block.filter(own.length > 0 ? conjunction("AND", own) : undefined);

  const modifiers = node.modifiers.map((modifier: Tree) => {
    if (modifier.distinct_on_targets?.length) throw new Unsupported("DISTINCT ON");
    const orders = modifier.orders?.map((order: Tree) => ({
      ...order,
      expression: scope.resolveOrder(order.expression),
    }));
    if (orders?.some(({ expression }: Tree) => expression.class === "CONSTANT"))
      throw new Unsupported("ORDER BY a constant");
    return orders ? { ...modifier, orders } : modifier;
  });
  const selected = scope.selected.map(({ tree }) => tree);
  // EXISTS (SELECT * …) needs none of the columns.
  const needsNone =
    kind === "EXISTS" && modifiers.length === 0 && selected.every((tree) => tree.class === "COLUMN_REF");
  const select_list = needsNone ? [TRUE] : selected;
  const where_clause = correlating.length > 0 ? conjunction("AND", correlating) : null;
  const rest = { ...node, select_list, from_table: tableRef(name), where_clause, modifiers };
  if (contains(rest, isSubquery)) throw new Unsupported("a subquery in the correlated part of another");
  const conditions: Condition[] = [];
  for (const tree of correlating) conditions.push(await conditionOf(binder.catalog, tree));
  return { inner: block.plan, node: rest, keys: keysBetween(conditions, input, block.plan), isCorrelated: true };
}
