import { types } from "node:util";
import type { Owner, ScriptIndex } from "../../job/script-index.ts";
import { privateFieldsOf, type Scope, scopesOf, variableIn } from "./internals.ts";

/** How the bundler passes on what a module exports. Calling one has no effect. */
const EXPORT_GETTER = /^\(\) => [\w$]+(\[key\])?$/;
/** The bundler names the function around a CommonJS file for the file. */
const COMMONJS_SCOPE = /^Closure \(.*[/.].*\)$/;

export const NOT_DATA = Symbol("not data");

/** A property, own or inherited, without running the user's code: `NOT_DATA` if that would take a getter or a proxy. */
export function dataProperty(object: object, key: string | symbol): unknown {
  if (typeof key === "string" && key.startsWith("#") && !types.isProxy(object)) {
    const fields = privateFieldsOf(object);
    return fields.has(key) ? fields.get(key) : NOT_DATA;
  }
  for (let holder: object | null = object; holder; holder = Object.getPrototypeOf(holder)) {
    if (types.isProxy(holder)) return NOT_DATA;
    const found = Object.getOwnPropertyDescriptor(holder, key);
    if (!found) continue;
    if (!found.get) return found.value;
    try {
      return EXPORT_GETTER.test(String(found.get)) ? found.get() : NOT_DATA;
    } catch {
      return NOT_DATA;
    }
  }
  return undefined;
}

export interface Variable {
  value: unknown;
  /** It is declared at the top level of a file. */
  topLevel: boolean;
}

/** Reads functions' variables as they are now. It remembers what it has read, so make one for each moment. */
export class VariableReader {
  private readonly scopes = new Map<object, Scope[]>();
  private readonly tops = new Map<ScriptIndex, Scope>();

  /** Ask only about a name that has been read. */
  isInBundleScope({ script }: Owner, name: string): boolean {
    return name in (this.tops.get(script)?.object ?? {}) && !(name in Object.prototype);
  }

  /** Undefined for a global. */
  read(fn: object, { script }: Owner, name: string): Variable | undefined {
    const top = this.tops.get(script);
    if (top && name in top.object) return { value: variableIn(top, name), topLevel: true };
    const scopes = this.scopes.get(fn) ?? scopesOf(fn);
    this.scopes.set(fn, scopes);
    // A bundle's own scope always has this parameter, since the bundle's anchor refers to it.
    const outermost = script.bundle && scopes.find(({ object }) => "__lambent" in object);
    if (outermost) this.tops.set(script, outermost);
    const scope = scopes.find(({ object }) => name in object);
    if (!scope) return undefined;
    return { value: variableIn(scope, name), topLevel: scope === outermost || COMMONJS_SCOPE.test(scope.description) };
  }
}
