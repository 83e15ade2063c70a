const INNERMOST = /\/\*lambent:(\w*)\*\/(?:(?!\/\*lambent:).)*?\/\*:\*\//g;

/** Marks code that a worker has put into a bundle, in place of the word `replaced` if there was one. */
export const inserted = (code: string, replaced = ""): string => `/*lambent:${replaced}*/${code}/*:*/`;

/** A function's source as the coordinator has it. */
export function withoutInserted(source: string): string {
  const shorter = source.includes("/*lambent:") ? source.replace(INNERMOST, "$1") : source;
  return shorter === source ? source : withoutInserted(shorter);
}

/** The bundler puts this at the start of some object literals, after the source map has been made. */
export const EMPTY_SPREAD = "...void null, ";

/** Where a column of a bundle's line was when the source map was made. */
export function mappedColumn(line: string, column: number): number {
  return line.slice(0, column).replaceAll(EMPTY_SPREAD, "").length + Math.max(column - line.length, 0);
}
