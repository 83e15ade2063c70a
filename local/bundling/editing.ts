import { createRequire } from "node:module";
import type { AnyNode } from "acorn";

export type Insertion = [at: number, text: string, replaced?: number];

/** Applies what `editsOf` finds in the code's syntax tree. Code that does not parse is left as it is. */
export function edited(code: string, editsOf: (tree: AnyNode) => Insertion[]): string {
  const tree = parsed(code);
  if (!tree) return code;
  let [result, done] = ["", 0];
  for (const [at, text, replaced = 0] of editsOf(tree).sort(([a], [b]) => a - b)) {
    result += code.slice(done, at) + text;
    done = at + replaced;
  }
  return result + code.slice(done);
}

function parsed(code: string): AnyNode | undefined {
  const { parse } = createRequire(import.meta.url)("acorn") as typeof import("acorn");
  try {
    return parse(code, { ecmaVersion: "latest", allowAwaitOutsideFunction: true, preserveParens: true });
  } catch {
    return undefined;
  }
}
