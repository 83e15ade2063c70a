import { identifier, literal } from "../database.ts";
import { NULL } from "../logical/column-types.ts";
import type { LogicalQuery, Plan } from "../logical/plan.ts";
import { plansIn, pruned } from "../logical/rewriting.ts";
import { Binder, type BoundTable } from "./binder.ts";
import { Catalog, type Oracle } from "./catalog.ts";
import { nodesIn, signatureOf, type Tree, Unsupported } from "./tree.ts";

/** The time at which the query began. It is read once, and becomes a constant. */
const NOW = /^(now|today|transaction_timestamp|get_current_timestamp|current_(date|timestamp))$/;

/** The plan of a query, with only the columns that it needs. DuckDB has said that it gives the `expected` ones. */
export async function bindQuery(
  text: string,
  expected: { name: string; type: string }[],
  tables: BoundTable[],
  oracle: Oracle,
): Promise<LogicalQuery> {
  const catalog = await Catalog.open(oracle);
  const node = await catalog.parse(text);
  await prepareTree(node, tables, catalog, oracle);
  // A stage's SQL is printed from the tree, so the tree must survive that. VALUES gains a SELECT around it each time.
  const again = await catalog.parse(await catalog.print(node));
  const hasValues = [...nodesIn(node)].some(({ type }) => type === "EXPRESSION_LIST");
  const essence = (tree: Tree): string =>
    signatureOf(
      hasValues
        ? [...nodesIn(tree)]
            .filter((part) => part.class && !/STAR|SUBQUERY/.test(part.class))
            .map(({ type, value }) => [type, value])
        : tree,
    );
  if (essence(again) !== essence(node)) throw new Unsupported("an expression that DuckDB does not print exactly");

  const binder = new Binder(catalog, tables);
  const { plan, outputs } = await binder.query(node);
  const ids = outputs.map(({ id }) => id);
  if (
    ids.map((id) => catalog.types[id].replaceAll(NULL, "INTEGER")).join() !== expected.map(({ type }) => type).join()
  ) {
    throw new Unsupported("a column whose type depends on the whole query");
  }
  const [root, ...ctes] = withSharedColumns(plan, ids, binder.shared);
  for (const each of plansIn([root, ...ctes])) catalog.expectShuffleable(each.columns);
  return {
    plan: root,
    ctes,
    outputs: ids.map((id, i) => ({ id, name: expected[i].name })),
    types: catalog.types,
    hasLooseNames: catalog.hasLooseNames,
  };
}

/** Refuses collations, which types do not show. Fixes the time, and gives parameters names, since a stage may have only some of them. */
async function prepareTree(root: Tree, tables: BoundTable[], catalog: Catalog, oracle: Oracle): Promise<void> {
  const nodes = [...nodesIn(root)];
  const names = [
    ...nodes.map(({ alias }) => alias),
    ...tables.flatMap(({ columns }) => columns.map(({ sqlName }) => sqlName)),
  ];
  const isFree = !names.some((name) => /^current_/i.test(name ?? ""));
  const rewrite = async (node: Tree, sql: string): Promise<void> => {
    const [made] = (await catalog.parse(`SELECT ${sql}${node.alias ? ` AS ${identifier(node.alias)}` : ""}`))
      .select_list;
    for (const key of Object.keys(node)) delete node[key];
    Object.assign(node, made);
  };
  let now: string | undefined;
  for (const node of nodes) {
    if (node.class === "COLLATE") throw new Unsupported("COLLATE");
    if (node.class === "PARAMETER") node.identifier = `p${node.identifier}`;
    const keyword =
      isFree && node.column_names?.length === 1 && /^current_/i.test(node.column_names[0]) && node.column_names[0];
    const name = String(node.function_name ?? keyword).toLowerCase();
    if (NOW.test(name)) {
      now ??= (await oracle.rows("SELECT now()::VARCHAR"))[0][0] as string;
      await rewrite(node, `CAST(${literal(now)} AS TIMESTAMPTZ)${/today|date/.test(name) ? "::DATE" : ""}`);
    }
    // Printed as it is, 1e3 would come back as a decimal.
    if (node.class === "CONSTANT" && node.value.type.id === "DOUBLE")
      await rewrite(node, `'${node.value.value}'::DOUBLE`);
  }
}

/** Prunes the query, and then each CTE to what its readers use. A CTE is numbered after all those that it reads. */
function withSharedColumns(plan: Plan, ids: string[], shared: Plan[]): Plan[] {
  const done = [pruned(plan, ids)];
  for (let cte = shared.length - 1; cte >= 0; cte--) {
    const wanted = [...plansIn(done)].flatMap((each) => (each.op === "shared" && each.cte === cte ? each.columns : []));
    done.splice(1, 0, pruned(shared[cte], wanted));
  }
  return done;
}
