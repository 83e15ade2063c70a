import { readFileSync } from "node:fs";

/** The first fenced block of a page that holds `text`. */
export function exampleIn(page: string, text: string): string {
  const blocks = [...readFileSync(page, "utf8").matchAll(/^```\w*\n(.*?)^```/gms)].map(([, code]) => code);
  const found = blocks.find((code) => code.includes(text));
  if (!found) throw new Error(`${page} has no example with ${text}.`);
  return found;
}
