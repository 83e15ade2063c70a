import { types } from "node:util";
import { crc32 } from "node:zlib";
import { isUsers, type Owner, ownerOf } from "../../job/script-index.ts";
import { builtInKind, PRIVATE, PROPERTY } from "./cells.ts";
import { Digest } from "./digest.ts";
import type { Findings, Route } from "./findings.ts";
import { bindingOf } from "./internals.ts";
import { CLOSERS } from "./resources.ts";
import { analyse, type Use } from "./uses.ts";
import { dataProperty, NOT_DATA, VariableReader } from "./variables.ts";

/**
 * How far the walk goes into packages: far enough to find a seeded generator's state or a wrapped function of the
 * user's, without visiting a whole library.
 */
const IN_PACKAGES = { depth: 4, functions: 48 };
const NODES_GLOBALS = new Set(Object.getOwnPropertyNames(globalThis));

/** The half of a walk that goes from a function to the values that it uses. */
export class Follower {
  private readonly reader = new VariableReader();
  private readonly followed = new Map<object, Set<unknown>>();
  private inPackages = 0;

  constructor(private readonly found: Findings) {}

  /** Goes on to what a function uses. `receiver` is its `this`, if that is known. */
  follow(from: Route, fn: object, receiver?: object): void {
    const receivers = this.followed.get(fn) ?? new Set();
    if (receivers.has(receiver) || fn === Function.prototype) return;
    this.followed.set(fn, receivers.add(receiver));
    const owner = ownerOf(this.found.code.scripts, fn);
    const depth = isUsers(owner) ? 0 : (from.depth || 1) + 1;
    if (!owner) {
      this.followBinding(from, fn);
      return;
    }
    if (depth > 0) this.found.complete = false;
    if (this.found.code.generators?.has(fn)) return;
    if (depth > 0 && (depth > IN_PACKAGES.depth || this.inPackages++ > IN_PACKAGES.functions)) return;
    const analysis = analyse(fn);
    if (!analysis) this.found.loseSight();
    if (!analysis?.uses.length || !this.found.mayInspect()) return;
    const tag = crc32(String(fn)).toString(36);
    for (const use of analysis.uses) {
      const name = (): string =>
        [owner.script.realName(use.root), ...(use.called ? use.path.slice(0, -1) : use.path)].join(".");
      const route = depth > 0 ? { ...from, depth } : { key: `${tag} ${use.root}.${use.path}`, name, depth };
      if (use.root !== "this") this.followVariable(route, fn, owner, use);
      else if (analysis.isArrow && depth === 0) this.found.loseSight();
      else if (receiver) this.followPath(route, receiver, use);
    }
  }

  /**
   * A function from outside the job's scripts is Node's or the engine's. It can reach the user's data only if it was
   * made by `bind`.
   */
  private followBinding(route: Route, fn: object): void {
    const binding = this.found.mayInspect() && bindingOf(fn);
    if (binding) this.found.later(route, [binding.target, binding.receiver, binding.given]);
    else if (!Object.hasOwn(globalThis, (fn as () => void).name)) this.found.complete = false;
  }

  private followVariable(route: Route, fn: object, owner: Owner, use: Use): void {
    const variable = this.reader.read(fn, owner, use.root);
    if (!variable) {
      if (use.root !== analyse(fn)?.ownName) this.followGlobal(route, use);
      return;
    }
    const { value, topLevel } = variable;
    // What a package keeps at its top level lasts as long as the worker's driver, as it does in any Node process.
    if (topLevel && (route.depth > 0 || owner.script.packageOfVariable(use.root)?.linked === false)) {
      this.found.complete = false;
      if (route.depth === 0) this.findResource(value, use.path);
      return;
    }
    const name = (): string => owner.script.realName(use.root);
    const assigned = use.assigned && use.path.length === 0;
    this.found.variables.push({
      route: route.depth > 0 ? route : { ...route, name },
      fn,
      owner,
      name: use.root,
      value,
      assigned,
    });
    this.followPath(route, value, use);
  }

  /**
   * A value that the driver has put on `globalThis` is checked like any variable. One that only tasks put there is left
   * alone.
   */
  private followGlobal(route: Route, use: Use): void {
    this.found.complete = false;
    const path = use.root === "globalThis" || use.root === "global" ? use.path : [use.root, ...use.path];
    if (route.depth > 0 || path.length === 0 || NODES_GLOBALS.has(path[0])) return;
    if (Object.hasOwn(globalThis, path[0])) this.followPath(route, globalThis, { ...use, path });
    else this.found.digests.set(route.key, { route, digest: new Digest(), isUnset: true });
  }

  /**
   * Whether the path leads through a client or another resource. If the function closes that, the next task cannot
   * reuse it.
   */
  private findResource(value: unknown, path: readonly string[]): boolean {
    for (
      let [at, holder] = [0, value];
      Object(holder) === holder;
      holder = dataProperty(holder as object, path[at++])
    ) {
      if (this.found.noteResource(holder)) {
        this.found.complete = false;
        this.found.unwatchable ||= CLOSERS.includes(path[at]);
        return true;
      }
      if (at === path.length) break;
    }
    return false;
  }

  /** Goes as far down a path as it can without running any code, so that an object's other fields do not count. */
  private followPath(route: Route, root: unknown, { path, called }: Use): void {
    if (this.findResource(root, path)) return;
    let holder = root;
    for (const [at, key] of path.entries()) {
      if (!this.isOpenBook(holder)) break;
      const value = dataProperty(holder, key);
      if (value === NOT_DATA) break;
      const isCall = called && at === path.length - 1 && typeof value === "function";
      if (isCall && !isUsers(ownerOf(this.found.code.scripts, value))) {
        // A package's method may do anything with its object; an inherited one such as `bind` or `push` is Node's.
        if (Object.hasOwn(holder, key)) this.found.later({ ...route, depth: route.depth || 1 }, holder);
        this.found.later(route, Object.hasOwn(holder, key) ? value : holder);
        return;
      }
      if (key.startsWith("#")) this.found.keep(route, PRIVATE, holder);
      else this.found.keep(route, PROPERTY, { holder, key });
      if (isCall) {
        this.found.later(route, value, holder);
        return;
      }
      holder = value;
    }
    this.found.later(route, holder);
  }

  /**
   * Whether all of a value's state is in its fields, and it is a plain object or an instance of the user's own class.
   */
  private isOpenBook(value: unknown): value is object {
    if (Object(value) !== value || types.isProxy(value) || this.found.code.generators?.has(value as object))
      return false;
    if (value === globalThis) return true;
    if (typeof value === "function") return isUsers(ownerOf(this.found.code.scripts, value));
    const { owner, plain } = this.found.makerOf(Object.getPrototypeOf(value));
    return (plain || isUsers(owner)) && !builtInKind(value as object);
  }
}
