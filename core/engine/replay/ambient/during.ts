import { currentTurn, offTheRecord, type Patch, type Turn } from "../turn.ts";

export type Fn = (...args: unknown[]) => unknown;

/**
 * Has `act` stand in for a function during turns. A replacement that outlives its turn, because a module kept it, acts
 * as the real thing again.
 */
export function during(
  target: object,
  name: string,
  act: (turn: Turn, real: () => unknown, args: unknown[]) => unknown,
): Patch & { value: Fn } {
  const original = (target as Record<string, Fn>)[name];
  const replacement = (...args: unknown[]): unknown => {
    const turn = currentTurn();
    if (!turn) return original.apply(target, args);
    return act(turn, () => offTheRecord(() => original.apply(target, args)), args);
  };
  // For `util.promisify.custom`, `realpathSync.native` and the like.
  return { target, name, value: Object.defineProperties(replacement, addedProperties(original)) };
}

function addedProperties(fn: Fn): PropertyDescriptorMap {
  const all = Object.getOwnPropertyDescriptors(fn) as PropertyDescriptorMap;
  return Object.fromEntries([...Object.keys(fn), ...Object.getOwnPropertySymbols(fn)].map((key) => [key, all[key]]));
}
