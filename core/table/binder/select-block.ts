import { hashTypeOf } from "../logical/column-types.ts";
import { type Condition, type Expression, type Item, type Plan, reads } from "../logical/plan.ts";
import { filtered } from "../logical/rewriting.ts";
import { boundsOf } from "./bounds.ts";
import type { Catalog } from "./catalog.ts";
import {
  columnRef,
  conjunction,
  conjunctsOf,
  contains,
  idOf,
  idsIn,
  replace,
  signatureOf,
  type Tree,
  Unsupported,
} from "./tree.ts";

/** Gives `input` the column `id` that holds a subquery's value. With no id, the expression is a condition. */
export type SubqueryBinder = (input: Plan, expression: Tree, id?: string) => Promise<Plan>;

export const isSubquery = (tree: Tree): boolean => tree.class === "SUBQUERY";
export const expands = (tree: Tree): boolean =>
  /^(unnest|unlist|generate_subscripts|regexp_split_to_table)$/.test(tree.function_name ?? "");

export async function conditionOf(catalog: Catalog, tree: Tree): Promise<Condition> {
  const condition = await catalog.expression(tree);
  if (tree.type !== "COMPARE_EQUAL" || idsIn(tree.left).length === 0 || idsIn(tree.right).length === 0)
    return { ...condition, bounds: await boundsOf(catalog, tree) };
  const [left, right] = [await catalog.expression(tree.left), await catalog.expression(tree.right)];
  const [a, b] = await catalog.typesOf([left, right]);
  const type = hashTypeOf(a, b);
  return type ? { ...condition, key: { left, right, type } } : condition;
}

/** What an OR over several inputs of a join says of one of them, if each of its branches says something. */
function impliedFor(tree: Tree, { columns }: Plan): Tree | undefined {
  const isOwn = (part: Tree): boolean => idsIn(part).length > 0 && idsIn(part).every((id) => columns.includes(id));
  if (tree.type !== "CONJUNCTION_OR" || isOwn(tree)) return undefined;
  const branches: Tree[][] = tree.children.map((branch: Tree) => conjunctsOf(branch).filter(isOwn));
  return branches.every(({ length }) => length > 0)
    ? conjunction(
        "OR",
        branches.map((parts) => conjunction("AND", parts)),
      )
    : undefined;
}

/** The plan of one SELECT as it is built up, a clause at a time. Its expressions have had their names resolved. */
export class SelectBlock {
  constructor(
    readonly catalog: Catalog,
    public plan: Plan,
    private readonly bindSubquery: SubqueryBinder,
  ) {}

  async filter(tree: Tree | undefined): Promise<void> {
    const conjuncts = conjunctsOf(tree);
    const withSubqueries = conjuncts.filter((each) => contains(each, isSubquery));
    for (const conjunct of [...conjuncts.filter((each) => !withSubqueries.includes(each)), ...withSubqueries]) {
      if (isSubquery(conjunct.type === "OPERATOR_NOT" ? conjunct.children[0] : conjunct)) {
        this.plan = await this.bindSubquery(this.plan, conjunct);
        continue;
      }
      const condition = await conditionOf(this.catalog, await this.withoutSubqueries(conjunct));
      this.plan = filtered(this.plan, this.checked(condition));
      const inputs = this.plan.op === "inner join" && !withSubqueries.includes(conjunct) ? this.plan.inputs : [];
      for (const implied of inputs.flatMap((input) => impliedFor(conjunct, input) ?? []))
        this.plan = filtered(this.plan, await conditionOf(this.catalog, implied));
    }
  }

  /** Makes each expression a column, unless it is one, and answers their ids. */
  async project(trees: Tree[]): Promise<string[]> {
    const items = new Map<string, Item>();
    const ids: string[] = [];
    for (const tree of trees) {
      const [plain, signature] = [idOf(tree), signatureOf(tree)];
      if (plain) this.checked({ sql: plain, columns: [plain] });
      else if (!items.has(signature)) items.set(signature, await this.item(tree));
      ids.push(plain ?? (items.get(signature) as Item).id);
    }
    if (items.size === 0) return ids;
    const made = await this.catalog.declare([...items.values()]);
    const columns = [...this.plan.columns, ...made.map(({ id }) => id)];
    this.plan = {
      op: "project",
      input: this.plan,
      items: made,
      columns,
      expands: trees.some((tree) => contains(tree, expands)),
    };
    return ids;
  }

  /** The caller declares it, and adds it to the plan. */
  async item(tree: Tree, id = this.catalog.newId()): Promise<Item> {
    return { id, ...this.checked(await this.catalog.expression(await this.withoutSubqueries(tree))) };
  }

  /** Computes the window functions in these expressions, and gives them back with columns in their place. */
  async windows(trees: Tree[]): Promise<Tree[]> {
    const found = new Map<string, { id: string; tree: Tree }>();
    const rest = trees.map((tree) =>
      replace(tree, (part) => (part.class === "WINDOW" ? this.lift(part, found) : undefined)),
    );
    const groups = new Map<string, { id: string; tree: Tree }[]>();
    for (const each of found.values()) {
      const signature = each.tree.partitions.map(signatureOf).join();
      groups.set(signature, [...(groups.get(signature) ?? []), each]);
    }
    // Those with no partition go last, as they bring all the rows together.
    for (const [, calls] of [...groups].sort(([a], [b]) => b.length - a.length)) {
      const partitions = await this.project(calls[0].tree.partitions);
      const items: Item[] = [];
      for (const { id, tree } of calls)
        items.push(await this.item({ ...tree, partitions: partitions.map((each) => columnRef(each)) }, id));
      await this.catalog.declare(items);
      const columns = [...this.plan.columns, ...items.map(({ id }) => id)];
      this.plan = { op: "window", input: this.plan, partitions, items, columns };
    }
    return rest;
  }

  /** Notes an expression that is to be computed apart, and gives the column that will hold it. */
  lift(tree: Tree, found: Map<string, { id: string; tree: Tree }>): Tree {
    const signature = signatureOf({ ...tree, alias: "" });
    const lifted = found.get(signature) ?? { id: this.catalog.newId(), tree };
    found.set(signature, lifted);
    return { ...columnRef(lifted.id), alias: tree.alias };
  }

  private async withoutSubqueries(tree: Tree): Promise<Tree> {
    const found = new Map<string, { id: string; tree: Tree }>();
    const rest = replace(tree, (part) => (isSubquery(part) ? this.lift(part, found) : undefined));
    for (const { id, tree: subquery } of found.values()) this.plan = await this.bindSubquery(this.plan, subquery, id);
    return rest;
  }

  private checked<E extends Expression>(expression: E): E {
    if (!reads(expression, this.plan)) throw new Unsupported("a column that is neither grouped nor of its own SELECT");
    return expression;
  }
}
