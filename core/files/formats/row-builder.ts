/** Makes a function that builds a row from its columns' readers. The names enter the code only as quoted strings. */
export function rowBuilder<Input = void>(
  columns: readonly (readonly [name: string, read: (input: Input) => unknown])[],
): (input: Input) => Record<string, unknown> {
  // An object literal gives every row one hidden class at once, and each column a call site of its own.
  const fields = columns.map(
    ([name], i) => `${name === "__proto__" ? '["__proto__"]' : JSON.stringify(name)}: c${i}(input)`,
  );
  const readers = columns.map((_, i) => `const c${i} = columns[${i}][1];`);
  // A first row of nulls keeps V8 from giving each fraction in every later row a box of its own.
  const first = `({ ${fields.map((field) => field.replace(/c\d+\(input\)$/, "null")).join(", ")} });`;
  return new Function("columns", `${readers.join("")} ${first} return (input) => ({ ${fields.join(", ")} });`)(columns);
}
