import { LambentError } from "../base/errors/lambent-error.ts";
import { type ColumnType, isStruct, partsOf, type Schema } from "../base/schema/types.ts";

/* A column may have a name that SQL cannot: an empty one, or one that differs from another only in case. */

const STAND_IN = "lambent:";

/** DuckDB ignores the case of ASCII letters in names, and of no others. */
export function foldCase(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

/** Pairs of names that SQL takes for one, the earlier first. */
function twinsIn(names: readonly string[]): [string, string][] {
  const firsts = new Map(names.toReversed().map((name) => [foldCase(name), name]));
  return names.map((name): [string, string] => [firsts.get(foldCase(name)) ?? name, name]).filter(([a, b]) => a !== b);
}

export function refuseTwins(table: string, names: readonly string[]): void {
  const [twins] = twinsIn(names);
  if (!twins) return;
  const problem = `The table ${table} has the columns "${twins[0]}" and "${twins[1]}"`;
  throw new LambentError("invalid", `${problem}, and SQL does not tell cases apart. Rename one.`);
}

/** Gives the name that DuckDB is to know a column by, or a field of a struct if it is `nested`. */
export function sqlNamer(schema: Schema): (name: string, nested: boolean) => string {
  const unfit = (struct: Schema): string[] => ["", ...twinsIn(Object.keys(struct)).map(([, later]) => later)];
  const inside = (type: ColumnType): string[] =>
    partsOf(type).flatMap(([, part]) => [...(isStruct(part) ? unfit(part) : []), ...inside(part)]);
  // DuckDB's client would lose a field named __proto__.
  const [top, below] = [new Set(unfit(schema)), new Set(["__proto__", ...inside(schema)])];
  return (name, nested) => ((nested ? below : top).has(name) ? STAND_IN + Buffer.from(name).toString("hex") : name);
}

/** Undoes `sqlNamer`, for the names of a result. */
export function trueName(name: string): string {
  return /^lambent:([\da-f]{2})*$/.test(name) ? Buffer.from(name.slice(STAND_IN.length), "hex").toString() : name;
}
