import type { AnyNode } from "acorn";
import { EMPTY_SPREAD } from "../../core/base/errors/inserted-code.ts";
import { childrenOf } from "../../core/engine/job/syntax.ts";
import { edited, type Insertion } from "./editing.ts";

/**
 * Node 20 gives each result of `{ ...row, more }` a hidden class of its own, which makes it six times as slow to build,
 * and slower to read. With an empty spread before it, the literal means the same and is spared that.
 */
export function withSharedShapes(code: string): string {
  return /\{\s*\.\.\./.test(code) ? edited(code, emptySpreads) : code;
}

function emptySpreads(node: AnyNode): Insertion[] {
  const inside = childrenOf(node).flatMap(emptySpreads);
  const [first, second] = node.type === "ObjectExpression" ? node.properties : [];
  return first?.type === "SpreadElement" && second ? [[first.start, EMPTY_SPREAD], ...inside] : inside;
}
