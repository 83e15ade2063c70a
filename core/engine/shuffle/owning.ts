import type { ClassRegistry } from "../../base/codec/class-registry.ts";
import { Copier, mayChangeArguments } from "../../base/codec/copier.ts";

/*
 * A reducer may change its first argument. That argument began as some row's value, and may have taken in parts of later
 * ones, and other rows may share any of those. So such a reducer is given copies.
 */

/** Gives the function that makes a value safe to hand to these reducers. Undefined if every value is. */
export function ownerFor(classes: ClassRegistry, ...reducers: object[]): (<V>(value: V) => V) | undefined {
  if (!reducers.some(mayChangeArguments)) return undefined;
  const copier = new Copier(classes);
  return (value) => copier.copy(value);
}

/** For a function that adds rows to a total of another type. A row is copied only if it becomes the total itself. */
export function withoutAdopting<Z, V>(classes: ClassRegistry, add: (total: Z, row: V) => Z): typeof add {
  const own = ownerFor(classes, add);
  if (!own) return add;
  return (total, row) => {
    const result = add(total, row);
    return result === (row as unknown) ? own(result) : result;
  };
}
