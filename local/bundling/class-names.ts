/*
 * The bundler renames a class that refers to itself (`_Point`) or whose name is taken (`Point2`). Its own option to keep
 * names would slow down every closure, so this gives names back to classes alone.
 */

const CLASS =
  /^\s*(?:(?:(?:var|let|const) )?([\w$]+) = )?(?:return )?class(?: (?!extends )([\w$]+))?(?: extends .*)? \{$/;
const CONSTRUCTOR = /^(\s*)function ([A-Z][\w$]*\d)\(.*\{$/;
const ENDS_STATEMENT = /[;{}/]$|^\s*\/\/|^$/;

/** Adds to the ends of lines only, so the source map still holds. `source` gives the file as it was written. */
export function restoreClassNames(lines: string[], source: () => string): void {
  let words: Set<string> | undefined;
  const naming = (name: string, target: string): string | undefined => {
    if (!/^_|\d$/.test(name)) return undefined;
    words ??= new Set(source().match(/[\w$]+/g));
    const real = shorterNames(name).find((each) => words?.has(each));
    return real && real !== name ? `__lambent.named(${target}, ${JSON.stringify(real)});` : undefined;
  };
  for (const [i, line] of lines.entries()) {
    if (!line.endsWith("{")) continue;
    const [, variable, own = variable] = (line.includes("class") && CLASS.exec(line)) || [];
    const ofClass = own && naming(own, "this");
    if (ofClass) lines[i] += ` static { ${ofClass} }`;
    const [, indent, name] = CONSTRUCTOR.exec(line) ?? [];
    const ofFunction = name && ENDS_STATEMENT.test(lines[i - 1] ?? "") && naming(name, name);
    const end = ofFunction ? lines.indexOf(`${indent}}`, i) : -1;
    if (end > 0) lines[end] += ` ${ofFunction}`;
  }
}

/** The name itself, and then each that the bundler may have made it from. */
function shorterNames(name: string): string[] {
  const numbered = [name];
  for (let rest = name; /\d$/.test(rest); numbered.push(rest)) rest = rest.slice(0, -1);
  return [...numbered, ...(name.startsWith("_") ? numbered.map((each) => each.slice(1)) : [])];
}
