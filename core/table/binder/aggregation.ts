import { cast, isNumeric } from "../logical/column-types.ts";
import type { AggregateCall, Item } from "../logical/plan.ts";
import type { Catalog } from "./catalog.ts";
import { isSubquery, type SelectBlock } from "./select-block.ts";
import { columnRef, contains, idsIn, mapChildren, replace, signatureOf, type Tree, Unsupported } from "./tree.ts";

/** For each aggregate whose parts can be merged by an aggregate, that aggregate. */
const MERGES: Record<string, string> = {
  ...{ sum: "sum", count: "sum", count_star: "sum", min: "min", max: "max" },
  ...{ bool_and: "bool_and", bool_or: "bool_or", bit_and: "bit_and", bit_or: "bit_or" },
};

/**
 * Groups the block's rows by `terms`, in the `sets` of their positions. Gives `trees` back with columns in the place of
 * those terms and of their aggregates.
 */
export async function aggregate(block: SelectBlock, terms: Tree[], sets: number[][], trees: Tree[]): Promise<Tree[]> {
  const { catalog } = block;
  const ids = await block.project(terms);
  const idsBySignature = new Map(terms.map((term, i) => [signatureOf(term), ids[i]]));
  const grouped = (part: Tree): Tree | undefined => {
    const id = idsBySignature.get(signatureOf({ ...part, alias: "" }));
    return id ? { ...columnRef(id), alias: part.alias } : undefined;
  };
  const [calls, groupingCalls] = [0, 1].map(() => new Map<string, { id: string; tree: Tree }>());
  const rest = trees.map((tree) =>
    replace(tree, (part) => {
      if (catalog.isAggregate(part)) return block.lift(part, calls);
      if (part.type !== "GROUPING_FUNCTION") return grouped(part);
      return block.lift(
        mapChildren(part, (child) => grouped(child) ?? child),
        groupingCalls,
      );
    }),
  );

  // Rows can be hashed only by a column.
  for (const call of calls.values()) {
    const { distinct, children, order_bys } = call.tree;
    if (!distinct || children.length !== 1 || order_bys.orders.length > 0 || idsIn(children[0]).length === 0) continue;
    call.tree = { ...call.tree, children: (await block.project(children)).map((id) => columnRef(id)) };
  }
  const aggregates: AggregateCall[] = [];
  for (const { id, tree } of calls.values()) aggregates.push(await block.item(tree, id));
  await catalog.declare(aggregates, { aggregates: true });
  for (const [i, { tree }] of [...calls.values()].entries())
    Object.assign(aggregates[i], await splitOf(catalog, tree, aggregates[i].id));
  const groupings: Item[] = [];
  for (const { id, tree } of groupingCalls.values()) {
    groupings.push(await block.item(tree, id));
    catalog.types[id] = "BIGINT";
  }

  const groups = [...new Set(ids)];
  const idSets = sets.map((set) => [...new Set(set.map((position) => ids[position]))].sort());
  if (new Set(idSets.map(String)).size < idSets.length) throw new Unsupported("a grouping set that is given twice");
  if (groups.length + aggregates.length === 0) throw new Unsupported("a grouping with no groups and no aggregates");
  const columns = [...groups, ...[...aggregates, ...groupings].map(({ id }) => id)];
  block.plan = {
    op: "aggregate",
    input: block.plan,
    groups,
    sets: sets.length > 1 ? idSets : undefined,
    aggregates,
    groupings,
    columns,
  };
  return rest;
}

async function splitOf(catalog: Catalog, call: Tree, id: string): Promise<Pick<AggregateCall, "split" | "distinct">> {
  const { function_name: name, children } = call;
  if (children.length > 1 || call.order_bys.orders.length > 0 || call.export_state || contains(call, isSubquery))
    return {};
  const argument = children[0] && (await catalog.expression(children[0]));
  const isAverage = (name === "avg" || name === "mean") && isNumeric((await catalog.typesOf([argument]))[0]);
  if (!isAverage && !Object.hasOwn(MERGES, name)) return {};

  const partials: Item[] = [];
  for (const function_name of isAverage ? ["sum", "count"] : [name]) {
    partials.push({ id: catalog.newId(), ...(await catalog.expression({ ...call, function_name })) });
  }
  const [first, second] = (await catalog.declare(partials, { aggregates: true })).map((partial) => partial.id);
  const merge = isAverage ? `CAST(sum(${first}) AS DOUBLE) / sum(${second})` : `${MERGES[name]}(${first})`;
  return { split: { partials, merge: cast(merge, catalog.types[id]) }, distinct: call.distinct ? argument : undefined };
}
