import { cast, NULL } from "../logical/column-types.ts";
import { columnOf, type Plan, type Scan, type Sort } from "../logical/plan.ts";
import { foldCase } from "../names.ts";
import { aggregate } from "./aggregation.ts";
import type { Catalog } from "./catalog.ts";
import { bindFrom } from "./from.ts";
import { bindOpaque } from "./opaque.ts";
import { expectRepeatable } from "./repeatable.ts";
import { Scope } from "./scope.ts";
import { expands, isSubquery, SelectBlock } from "./select-block.ts";
import { bindSubquery } from "./subqueries.ts";
import { columnRef, contains, idsIn, signatureOf, type Tree, UnknownName, Unsupported } from "./tree.ts";

/** A query's plan, and its result's columns in order. An expression with no alias has no name here. */
export interface Relation {
  plan: Plan;
  outputs: { name?: string; id: string }[];
}

/** A table of the user's, with the columns that its view has. */
export interface BoundTable {
  name: string;
  columns: (Scan["sources"][string] & { type: string })[];
}

interface Cte {
  bind(): Promise<Relation>;
  bound?: Relation & { cte: number };
}

const isWindow = (tree: Tree): boolean => tree.class === "WINDOW";

/** Turns a syntax tree that DuckDB has accepted into a plan. It throws `Unsupported` for whatever it is not sure of. */
export class Binder {
  constructor(
    readonly catalog: Catalog,
    private readonly tables: BoundTable[],
    /** The plans of all the query's CTEs. */
    readonly shared: Plan[] = [],
    private readonly ctes: ReadonlyMap<string, Cte> = new Map(),
  ) {}

  /** In a query that `mayBeCorrelated`, an unknown name is for the caller to look up. */
  async query(node: Tree, { mayBeCorrelated = false } = {}): Promise<Relation> {
    try {
      expectRepeatable(node);
      let binder: Binder = this;
      for (const { key, value } of node.cte_map?.map ?? []) binder = binder.withCte(key, value);
      return await (node.type === "SELECT_NODE" ? binder.select(node) : binder.setOperation(node));
    } catch (error) {
      if (error instanceof Unsupported && !(mayBeCorrelated && error instanceof UnknownName))
        return bindOpaque(this, node, error);
      throw error;
    }
  }

  knows(table: string): boolean {
    return this.ctes.has(foldCase(table)) || this.tables.some(({ name }) => foldCase(name) === foldCase(table));
  }

  /** Each use of a table gets ids of its own. */
  async table(name: string): Promise<Relation> {
    const { catalog } = this;
    const cte = this.ctes.get(foldCase(name));
    if (cte) {
      if (!cte.bound) {
        const relation = await cte.bind();
        cte.bound = { ...relation, cte: this.shared.push(relation.plan) - 1 };
      }
      const { outputs: own, cte: number } = cte.bound;
      const items = own.map(({ id }) => ({ ...columnOf(id), id: catalog.newId(catalog.types[id]) }));
      const input: Plan = { op: "shared", cte: number, columns: own.map(({ id }) => id) };
      const outputs = items.map(({ id }, i) => ({ name: own[i].name, id }));
      return { plan: { op: "project", input, items, columns: items.map(({ id }) => id) }, outputs };
    }
    const table = this.tables.findIndex((each) => foldCase(each.name) === foldCase(name));
    if (table < 0) throw new Unsupported(`the table ${name}`);
    const { columns } = this.tables[table];
    const outputs = columns.map(({ sqlName, type }) => ({ name: sqlName, id: catalog.newId(type) }));
    const sources = Object.fromEntries(outputs.map(({ id }, i) => [id, columns[i]]));
    return { plan: { op: "scan", table, sources, columns: Object.keys(sources) }, outputs };
  }

  blockOf(plan: Plan, scope: Scope): SelectBlock {
    return new SelectBlock(this.catalog, plan, (input, tree, id) => bindSubquery(this, scope, input, tree, id));
  }

  private withCte(name: string, { aliases, query }: Tree): Binder {
    const bind = async (): Promise<Relation> => {
      const { plan, outputs } = await this.query(query.node);
      return { plan, outputs: outputs.map((output, i) => ({ ...output, name: aliases[i] ?? output.name })) };
    };
    return new Binder(this.catalog, this.tables, this.shared, new Map([...this.ctes, [foldCase(name), { bind }]]));
  }

  private async select(node: Tree): Promise<Relation> {
    const { isAggregate } = this.catalog;
    const from = await bindFrom(this, node.from_table);
    const scope = new Scope(from.visible, this.catalog.noteLooseName);
    for (const item of node.select_list) scope.select(item);
    const block = this.blockOf(from.plan, scope);
    await block.filter(node.where_clause && scope.resolve(node.where_clause));

    const selected = scope.selected.map(({ tree }) => tree);
    const isTerm = (tree: Tree): boolean =>
      !contains(tree, (part) => isAggregate(part) || isWindow(part)) && idsIn(tree).length > 0;
    const byAll = node.aggregate_handling === "FORCE_AGGREGATES";
    if (byAll && selected.some((tree) => contains(tree, isSubquery)))
      throw new Unsupported("GROUP BY ALL beside a subquery");
    const terms: Tree[] = byAll
      ? selected.filter(isTerm)
      : node.group_expressions.map((tree: Tree) => scope.resolveGroup(tree));
    const having = node.having && resolveHaving(node.having, scope, terms, isAggregate);
    const orders = ordersOf(node, scope);
    const clauses = [having, node.qualify && scope.resolve(node.qualify)];
    if ([...terms, ...clauses].some((tree) => tree && contains(tree, expands)))
      throw new Unsupported("unnest outside the SELECT list");

    // A clause that is absent keeps its place in the list.
    const absent = columnRef("absent");
    let trees = [...clauses.map((tree) => tree ?? absent), ...selected, ...orders.map(({ tree }) => tree)];
    if (byAll || node.group_sets.length > 0 || having || trees.some((tree) => contains(tree, isAggregate))) {
      trees = await aggregate(block, terms, node.group_sets, trees);
    }
    if (having) await block.filter(trees[0]);
    const [qualify, ...items] = await block.windows(trees.slice(1));
    if (node.qualify) await block.filter(qualify);

    const ids = await block.project(items);
    const outputs = scope.selected.map(({ name }, i) => ({ name, id: ids[i] }));
    const sortedBy = orders.map(({ direction }, i) => ({ direction, id: ids[selected.length + i] }));
    return this.modified(node, { plan: block.plan, outputs }, sortedBy);
  }

  private async setOperation(node: Tree): Promise<Relation> {
    const { catalog } = this;
    if (!["UNION", "EXCEPT", "INTERSECT"].includes(node.setop_type) || !node.left)
      throw new Unsupported("UNION BY NAME");
    const both = [await this.query(node.left), await this.query(node.right)];
    const sides = both.map(({ plan, outputs }) => ({ plan, ids: outputs.map(({ id }) => id) }));
    const standIns = sides.map(({ ids }) => `(SELECT ${ids.map((id) => cast("NULL", catalog.types[id]))})`);
    const all = (await catalog.describe(standIns.join(" UNION ALL "))).map(({ type }, i) =>
      catalog.newId(sides.every(({ ids }) => catalog.types[ids[i]] === NULL) ? NULL : type),
    );
    const isUnion = node.setop_type === "UNION";
    const operator = node.setop_type + (isUnion || node.setop_all ? " ALL" : "");
    const combined: Plan = { op: "set", operator, all, sides, columns: all };
    const outputs = all.map((id, i) => ({ name: both[0].outputs[i].name, id }));

    const scope = new Scope(
      outputs.map(({ name = "", id }) => ({ name, id })),
      catalog.noteLooseName,
    );
    for (const { name, id } of outputs) scope.selected.push({ name, tree: columnRef(id) });
    const sortedBy = ordersOf(node, scope).map(({ direction, tree }) => {
      if (tree.class !== "COLUMN_REF" || tree.column_names.length > 1)
        throw new Unsupported("an expression in the ORDER BY of a UNION");
      return { direction, id: tree.column_names[0] };
    });
    return this.modified(
      node,
      { plan: isUnion && !node.setop_all ? distinct(combined, all) : combined, outputs },
      sortedBy,
    );
  }

  /** Applies DISTINCT, ORDER BY and LIMIT. */
  private async modified(
    { modifiers }: Tree,
    { plan: rows, outputs }: Relation,
    orders: Sort["orders"],
  ): Promise<Relation> {
    const columns = [...new Set(outputs.map(({ id }) => id))];
    const of = (type: string): Tree | undefined => modifiers.find((each: Tree) => each.type === `${type}_MODIFIER`);
    const [unique, limits] = [of("DISTINCT"), of("LIMIT")];
    const kinds = modifiers.map(({ type }: Tree) => type.replace("_MODIFIER", "")).join(" ");
    if (!/^(DISTINCT)? ?(ORDER)? ?(LIMIT)?$/.test(kinds)) throw new Unsupported(`the clauses ${kinds} together`);
    if (unique && (unique.distinct_on_targets.length > 0 || orders.some(({ id }) => !columns.includes(id)))) {
      throw new Unsupported("DISTINCT ON, or a DISTINCT that is ordered by another column");
    }
    const input = unique ? distinct(rows, columns) : rows;
    if (orders.length === 0 && !limits) return { plan: { op: "project", input, items: [], columns }, outputs };
    const numberOf = async (tree?: Tree): Promise<string | undefined> => {
      if (tree && tree.class !== "PARAMETER" && !/INT/.test(tree.value?.type.id))
        throw new Unsupported("a LIMIT that is not a whole number");
      return tree ? (await this.catalog.expression(tree)).sql : undefined;
    };
    const [limit, offset] = [await numberOf(limits?.limit), await numberOf(limits?.offset)];
    return { plan: { op: "sort", input, orders, limit, offset, columns }, outputs };
  }
}

function distinct(input: Plan, groups: string[]): Plan {
  return { op: "aggregate", input, groups, aggregates: [], groupings: [], columns: groups };
}

/** Outside an aggregate, a name in HAVING is a column only if that is grouped, and otherwise an alias. */
function resolveHaving(tree: Tree, scope: Scope, terms: Tree[], isAggregate: (tree: Tree) => boolean): Tree {
  const grouped = new Set(terms.map(signatureOf));
  return scope.resolve(tree, (part) => {
    if (isAggregate(part)) return scope.resolve(part);
    if (part.column_names?.length !== 1) return undefined;
    const column = scope.column(part.column_names);
    return column && grouped.has(signatureOf(column)) ? column : scope.alias(part.column_names[0]);
  });
}

function ordersOf({ modifiers }: Tree, scope: Scope): { tree: Tree; direction: string }[] {
  const orders: Tree[] = modifiers.find(({ type }: Tree) => type === "ORDER_MODIFIER")?.orders ?? [];
  return orders.flatMap(({ type, null_order: nulls, expression }) => {
    const direction = `${type === "DESCENDING" ? "DESC" : "ASC"} NULLS ${/FIRST/.test(nulls) ? "FIRST" : "LAST"}`;
    const byAll =
      expression.class === "STAR" && expression.columns && !expression.expr && !expression.exclude_list.length;
    const trees = byAll ? scope.selected.map(({ tree }) => tree) : [scope.resolveOrder(expression)];
    return trees.map((tree) => ({ tree, direction }));
  });
}
