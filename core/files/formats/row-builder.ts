/* An object literal gives every row one hidden class at once. The names enter the code only as quoted strings. */

import { literalKey } from "../../base/codec/fields.ts";

type Row = Record<string, unknown>;

function literalOf(names: readonly string[], codeOf: (position: number) => string): string {
  return `({ ${names.map((name, i) => `${literalKey(name)}: ${codeOf(i)}`)} })`;
}

/** Makes a function that builds a row from its columns' readers, each of which gets a call site of its own. */
export function rowBuilder<Input = void>(
  columns: readonly (readonly [name: string, read: (input: Input) => unknown])[],
): (input: Input) => Row {
  const readers = columns.map((_, i) => `const c${i} = columns[${i}][1];`);
  const row = literalOf(
    columns.map(([name]) => name),
    (i) => `c${i}(input)`,
  );
  return new Function("columns", `${readers.join("")} return (input) => ${row};`)(columns);
}

/** Makes a function that builds `count` rows from an array of values for each name. */
export function rowsBuilder(names: readonly string[]): (columns: unknown[][], count: number) => Row[] {
  // A first row of nulls keeps V8 from giving each fraction in every later row a box of its own.
  return new Function(`${literalOf(names, () => "null")};
    return (columns, count) => {
      ${names.map((_, i) => `const c${i} = columns[${i}];`).join("")}
      const rows = new Array(count);
      for (let at = 0; at < count; at++) rows[at] = ${literalOf(names, (i) => `c${i}[at]`)};
      return rows;
    };`)();
}
