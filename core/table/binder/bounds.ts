/* Turns a condition on values into one on the least and the greatest value of a row group. */

import type { Expression } from "../logical/plan.ts";
import type { Catalog } from "./catalog.ts";
import { idOf, idsIn, type Tree } from "./tree.ts";

/** The types whose bounds in a Parquet file are in the order that SQL has. */
const ORDERED =
  /^(U?(TINYINT|SMALLINT|INTEGER|BIGINT)|DECIMAL\(.*\)|DATE|TIMESTAMP( WITH TIME ZONE)?|VARCHAR|BOOLEAN)$/;
const OPERATORS: Record<string, [operator: string, mirrored: string]> = {
  COMPARE_EQUAL: ["=", "="],
  COMPARE_LESSTHAN: ["<", ">"],
  COMPARE_LESSTHANOREQUALTO: ["<=", ">="],
  COMPARE_GREATERTHAN: [">", "<"],
  COMPARE_GREATERTHANOREQUALTO: [">=", "<="],
};
const MOST_LISTED = 32;

/** SQL over `<id>_min` and `<id>_max` that is false only if no row between those meets the condition. */
export async function boundsOf(catalog: Catalog, tree: Tree): Promise<Expression | undefined> {
  const compare = async (column: Tree, operator: string, value: Tree): Promise<Expression | undefined> => {
    const id = idOf(column);
    if (!id || !ORDERED.test(catalog.types[id]) || idsIn(value).length > 0) return undefined;
    const { sql } = await catalog.expression(value);
    // Text that is cast to be compared has another order.
    const isText = async (): Promise<boolean> =>
      value.value?.type?.id === "VARCHAR" || (await catalog.typesOf([{ sql, columns: [] }]))[0] === "VARCHAR";
    if (catalog.types[id] === "VARCHAR" && !(await isText())) return undefined;
    const test = `${id}_${operator[0] === "<" ? "min" : "max"} ${operator} ${sql}`;
    return { sql: operator === "=" ? `(${id}_min <= ${sql} AND ${id}_max >= ${sql})` : test, columns: [id] };
  };
  const joined = async (word: "AND" | "OR", parts: (() => Promise<Expression | undefined>)[]) => {
    const known: Expression[] = [];
    for (const part of parts) {
      const test = await part();
      if (test) known.push(test);
      else if (word === "OR") return undefined;
    }
    const sql = known.map((test) => test.sql).join(` ${word} `);
    return sql ? { sql: `(${sql})`, columns: known.flatMap(({ columns }) => columns) } : undefined;
  };

  if (Object.hasOwn(OPERATORS, tree.type)) {
    const [operator, mirrored] = OPERATORS[tree.type];
    return (await compare(tree.left, operator, tree.right)) ?? compare(tree.right, mirrored, tree.left);
  }
  if (tree.class === "BETWEEN")
    return joined("AND", [() => compare(tree.input, ">=", tree.lower), () => compare(tree.input, "<=", tree.upper)]);
  const [first, ...rest]: Tree[] = tree.children ?? [];
  if (tree.type === "COMPARE_IN" && rest.length <= MOST_LISTED)
    return joined(
      "OR",
      rest.map((value) => () => compare(first, "=", value)),
    );
  if (tree.class !== "CONJUNCTION") return undefined;
  return joined(
    tree.type === "CONJUNCTION_AND" ? "AND" : "OR",
    [first, ...rest].map((child) => () => boundsOf(catalog, child)),
  );
}
