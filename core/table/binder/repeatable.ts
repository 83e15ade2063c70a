import { nodesIn, type Tree, Unsupported } from "./tree.ts";

/** These would give each task another value, or look at the task's own database. */
const VOLATILE =
  /^(random|uuid(v\d)?|gen_random_uuid|setseed|(next|curr)val|age|ago|stats|alias|getvariable|(get_)?current_\w+|local\w+|txid_current|pg_\w+)$/;

/** Refuses a query whose own clauses could give other rows when they are run in parts, or twice. */
export function expectRepeatable(node: Tree): void {
  const kinds = [node, ...(node.cte_map?.map ?? []).map(({ value }: Tree) => value.query.node)].map(({ type }) => type);
  if (kinds.some((kind) => kind !== "SELECT_NODE" && kind !== "SET_OPERATION_NODE"))
    throw new Unsupported("a recursive CTE");
  for (const part of nodesIn(node, { ownOnly: true })) {
    if (part.sample) throw new Unsupported("a sample");
    if (part.class === "FUNCTION" && VOLATILE.test(part.function_name))
      throw new Unsupported(`${part.function_name}()`);
  }
}
