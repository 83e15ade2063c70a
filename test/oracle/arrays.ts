/* What the operators mean, over plain arrays. It shares no code with the engine. */

export type Row = [key: unknown, value: number];

/** A text that two keys share exactly if they are equal by value. */
export function nameOf(key: unknown): string {
  if (typeof key === "string") return JSON.stringify(key);
  if (Array.isArray(key)) return `[${key.map(nameOf)}]`;
  if (typeof key !== "object" || key === null) return String(key);
  const names = Object.keys(key).sort();
  return `{${names.map((name) => `${name}:${nameOf(key[name])}`)}}`;
}

const KINDS = ["undefined", "null", "boolean", "number", "NaN", "string", "array", "object"];

function kindOf(key: unknown): string {
  if (key === null || Number.isNaN(key)) return String(key);
  return Array.isArray(key) ? "array" : typeof key === "bigint" ? "number" : typeof key;
}

export function compare(a, b): number {
  const kind = kindOf(a);
  if (kind !== kindOf(b)) return KINDS.indexOf(kind) - KINDS.indexOf(kindOf(b));
  if (kind === "object") return compare(Object.entries(a).sort(compare), Object.entries(b).sort(compare));
  if (kind !== "array") return a < b ? -1 : a > b ? 1 : 0;
  for (let i = 0; i < Math.min(a.length, b.length); i++) {
    const order = compare(a[i], b[i]);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

/** For each key, its values on each side. */
export function cogroup(...sides: Row[][]): [unknown, number[][]][] {
  const groups = new Map<string, [unknown, number[][]]>();
  sides.forEach((rows, side) => {
    for (const [key, value] of rows) {
      const name = nameOf(key);
      if (!groups.has(name)) groups.set(name, [key, sides.map(() => [])]);
      groups.get(name)[1][side].push(value);
    }
  });
  return [...groups.values()];
}

export function byKey(rows: Row[], summarise: (values: number[]) => number): Row[] {
  return cogroup(rows).map(([key, [values]]) => [key, summarise(values)]);
}

export function join(left: Row[], right: Row[], keepLeft: boolean, keepRight: boolean) {
  return cogroup(left, right).flatMap(([key, [here, there]]) => {
    const lefts = here.length === 0 && keepRight ? [undefined] : here;
    const rights = there.length === 0 && keepLeft ? [undefined] : there;
    return lefts.flatMap((a) => rights.map((b) => [key, [a, b]] as const));
  });
}

export const distinct = (rows: Row[]): Row[] => [...new Map(rows.map((row) => [nameOf(row), row])).values()];

/** The rows that are, or are not, among `others`, going by the part that `pick` gives. */
export function among(rows: Row[], others: Row[], wanted: boolean, pick = (row: Row): unknown => row): Row[] {
  const names = new Set(others.map((row) => nameOf(pick(row))));
  return rows.filter((row) => names.has(nameOf(pick(row))) === wanted);
}

export const total = (values: Iterable<number>): number => [...values].reduce((a, b) => a + b, 0);
