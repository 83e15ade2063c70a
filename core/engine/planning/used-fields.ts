/* Which fields of its rows a chain of operators can see, by the text of their functions. Any doubt means all of them. */

import type { PerRecordOperator } from "./fuse.ts";

const NAME = String.raw`[A-Za-z_$][\w$]*`;
const FIELD = String.raw`\s*${NAME}(?:\s*:\s*${NAME})?\s*`;
/** Arrow functions only, as they have no `arguments`. */
const DESTRUCTURING = new RegExp(String.raw`^\(\s*\{(${FIELD}(?:,${FIELD})*),?\s*\}\s*\)\s*=>`);
const NAMING = new RegExp(String.raw`^(?:\(\s*(${NAME})\s*\)|(${NAME}))\s*=>`);
/** A name, and the field that is read from it, if one is and is not called. Those in strings and comments count too. */
const MENTION = new RegExp(String.raw`(${NAME})(?=\??\.(${NAME})(?![\w$]|\s*\()|)`, "g");
/** Code that could name a row or a field in a way that is not looked for. */
const OBSCURE = /\beval\b|\\u|[\w$.][^\0-\x7f]/;
const LONGEST_SOURCE = 20_000;

/** The operators are in the order in which rows meet them. Undefined if a row may be seen whole. */
export function usedFields(operators: readonly PerRecordOperator[]): Set<string> | undefined {
  const used = new Set<string>();
  for (const { kind, fn } of operators) {
    const fields = fn && (kind === "filter" || kind === "map" || kind === "flatMap") && fieldsReadBy(fn);
    // A method such as hasOwnProperty is given the whole row.
    if (!fields || fields.some((name) => name in Object.prototype)) return undefined;
    for (const name of fields) used.add(name);
    if (kind !== "filter") return used;
  }
  return undefined;
}

function fieldsReadBy(fn: object): string[] | undefined {
  const source = Function.prototype.toString.call(fn);
  const pattern = DESTRUCTURING.exec(source)?.[1];
  if (pattern) return pattern.split(",").map((field) => field.split(":")[0].trim());
  const [head, inBrackets, row = inBrackets] = NAMING.exec(source) ?? [];
  if (!head || source.length > LONGEST_SOURCE || OBSCURE.test(source)) return undefined;
  const mentions = [...source.slice(head.length).matchAll(MENTION)].filter(([, name]) => name === row);
  const fields = mentions.map(([, , field]): string | undefined => field);
  return fields.every((field) => field !== undefined) ? fields : undefined;
}
