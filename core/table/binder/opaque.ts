/* A SELECT that cannot be cut up runs in one task, as it was written. All the workers still prepare what it reads. */

import { identifier } from "../database.ts";
import { cast } from "../logical/column-types.ts";
import { type Plan, selectList } from "../logical/plan.ts";
import { foldCase } from "../names.ts";
import { columnUse, filtersOn } from "../syntax-tree.ts";
import type { Binder, Relation } from "./binder.ts";
import { Scope } from "./scope.ts";
import { nodesIn, type Tree, tableRef, type Unsupported } from "./tree.ts";

/** `cause` names the part of `node` that stands in the way. It is thrown again if the node cannot run by itself. */
export async function bindOpaque(binder: Binder, given: Tree, cause: Unsupported): Promise<Relation> {
  const { catalog } = binder;
  catalog.noteLooseName();
  const node = structuredClone(given);
  const inputs = new Map<string, Relation>();
  // A subquery in FROM might read one of the node's own CTEs.
  for (const ref of node.cte_map?.map.length ? [] : subqueriesIn(node.from_table)) {
    const relation = await binder.query(ref.subquery.node).catch(() => undefined);
    const names = relation?.outputs.map(({ name }) => name && foldCase(name)) ?? [];
    if (!relation || !names.every(Boolean) || new Set(names).size < names.length) continue;
    const name = `_from${catalog.newId()}`;
    Object.assign(ref, {
      ...tableRef(name),
      subquery: undefined,
      alias: ref.alias || "unnamed_subquery",
      column_name_alias: ref.column_name_alias,
    });
    inputs.set(name, relation);
  }
  const use = columnUse(node);
  for (const { type, table_name: name, schema_name: schema } of nodesIn(node)) {
    if (type !== "BASE_TABLE") continue;
    if (schema) throw cause;
    if (inputs.has(foldCase(name)) || !binder.knows(name)) continue;
    const { plan, outputs } = await binder.table(name);
    if (outputs.some((output) => !output.name)) throw cause;
    const named = outputs as Required<Relation["outputs"][number]>[];
    const uses = filtersOn(
      node,
      name,
      named.map((output) => output.name),
    );
    const filters = uses.length === 1 ? uses[0] : [];
    const scope = new Scope(
      named.map((output) => ({ ...output, table: filters[0]?.alias })),
      catalog.noteLooseName,
    );
    const block = binder.blockOf(plan, scope);
    for (const { condition } of filters) await block.filter(scope.resolve(condition));
    inputs.set(foldCase(name), { plan: block.plan, outputs: named.filter((output) => use.needs(output.name)) });
  }

  const sql = await catalog.print(node);
  const sides = [...inputs].map(([name, { plan, outputs }]) => ({
    name: identifier(name),
    plan,
    ids: outputs.map(({ id }) => id),
    names: outputs.map((output) => identifier(output.name as string)),
  }));
  const standIns = sides.map(({ name, ids, names }) => {
    const list = selectList(ids.map((id, i) => `${cast("NULL", catalog.types[id])} AS ${names[i]}`));
    return `${name} AS (SELECT ${list})`;
  });
  const described = await catalog
    .describe(`${sides.length > 0 ? `WITH ${standIns}` : ""} SELECT * FROM (${sql})`)
    .catch(() => Promise.reject(cause));
  const outputs = described.map(({ name, type }) => ({ name, id: catalog.newId(type) }));
  const all = outputs.map(({ id }) => id);
  const plan: Plan = { op: "opaque", cause: cause.message, sql, sides, all, columns: all };
  return { plan, outputs };
}

function subqueriesIn(ref: Tree | undefined): Tree[] {
  if (ref?.type === "JOIN") return [ref.left, ref.right].flatMap(subqueriesIn);
  return ref?.type === "SUBQUERY" ? [ref] : [];
}
