const INNERMOST = /\/\*lambent:(\w*)\*\/(?:(?!\/\*lambent:).)*?\/\*:\*\//g;

/** Marks code that a worker has put into a bundle, in place of the word `replaced` if there was one. */
export const inserted = (code: string, replaced = ""): string => `/*lambent:${replaced}*/${code}/*:*/`;

/** A function's source as the coordinator has it. */
export function withoutInserted(source: string): string {
  const shorter = source.includes("/*lambent:") ? source.replace(INNERMOST, "$1") : source;
  return shorter === source ? source : withoutInserted(shorter);
}
