/* Two things that replay needs to see and JavaScript does not show. Both edits keep every line where it was. */

import { Script } from "node:vm";
import type { AnyNode } from "acorn";
import { LEXICAL_THIS } from "../../core/engine/job/script-index.ts";
import { childrenOf } from "../../core/engine/job/syntax.ts";
import { edited, type Insertion } from "./editing.ts";

export function hasTopLevelAwait(code: string): boolean {
  try {
    // `await` is an error in such a block, but not in the functions inside it.
    return code.includes("await") && !new Script(`(class { static {\n${code}\n} })`);
  } catch {
    return true;
  }
}

/**
 * With `awaits`, has the top level come back from each `await` through the driver, so that what follows is recorded.
 * With `arrows`, puts the `this` of arrow functions in a variable, where the checks of closures can read it.
 */
export function addReplayHooks(code: string, wanted: { awaits: boolean; arrows: boolean }): string {
  const awaits = wanted.awaits && code.includes("await");
  const arrows = wanted.arrows && /\bthis\b/.test(code) && code.includes("=>");
  if (!awaits && !arrows) return code;
  return edited(code, (tree) => [...(awaits ? resumptions(tree) : []), ...(arrows ? thisVariables(tree, 0) : [])]);
}

function resumptions(node: AnyNode): Insertion[] {
  if (/Function/.test(node.type)) return [];
  const inside = childrenOf(node).flatMap(resumptions);
  if (node.type !== "AwaitExpression") return inside;
  return [[node.argument.start, "__lambent.resume("], ...inside, [node.argument.end, ")"]];
}

/** `this` can be read from `readyAt` on. In a constructor that is after the call of `super`. */
function thisVariables(node: AnyNode, readyAt: number): Insertion[] {
  if (node.type === "MethodDefinition" && node.kind === "constructor") {
    const call = lexical(node.value.body).find(
      (each) => each.type === "CallExpression" && each.callee.type === "Super",
    );
    return childrenOf(node.value).flatMap((child) => thisVariables(child, call?.end ?? 0));
  }
  if (node.type !== "ArrowFunctionExpression" || node.start < readyAt)
    return childrenOf(node).flatMap((child) => thisVariables(child, readyAt));
  const inner = lexical(node);
  const uses = inner.filter(({ type }) => type === "ThisExpression");
  const nested = inner.filter(hasOwnThis).flatMap((each) => thisVariables(each, 0));
  if (uses.length === 0) return nested;
  const renamed = uses.map(({ start }): Insertion => [start, LEXICAL_THIS, "this".length]);
  return [[node.start, `((${LEXICAL_THIS}) => `], ...renamed, ...nested, [node.end, ")(this)"]];
}

const hasOwnThis = ({ type }: AnyNode): boolean => /^(Function|ClassBody)/.test(type);

/** The nodes inside one that share its `this`, and those at which that ends. */
function lexical(node: AnyNode): AnyNode[] {
  return childrenOf(node).flatMap((child) => (hasOwnThis(child) ? [child] : [child, ...lexical(child)]));
}
