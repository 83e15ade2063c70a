/* Finds all that an operator's functions can reach: their variables, the data in those, and the functions in that. */

import { types } from "node:util";
import { crc32 } from "node:zlib";
import { hasPrivateFields } from "../../codec/instances.ts";
import { isUsers, type Owner, ownerOf, type ScriptIndex } from "../../job/script-index.ts";
import { HELD, type Holder } from "../../lineage/lineage.ts";
import { hashOf, RECORDS, walkRecord } from "./bulk.ts";
import { APPEARANCE, BYTES, builtInKind, type CellKind, FIELDS, PROPERTY } from "./cells.ts";
import { Digest } from "./digest.ts";
import { bindingOf, privateFieldsOf, resultOf } from "./internals.ts";
import { CLOSERS, isResource } from "./resources.ts";
import { analyse, type Use } from "./uses.ts";
import { dataProperty, NOT_DATA, VariableReader } from "./variables.ts";

/** A variable, or a path into one, by which a function reaches some values. */
export interface Route {
  /** The same in every process. */
  key: string;
  /** As the user would write it. Undefined for the operator's own arguments. */
  name(): string | undefined;
  /** 0 in the user's own data, which alone is compared. 1 in a package's object, and 1 more in each package's closure. */
  depth: number;
}

/** A route's key is a hash of the function's source, a space, the variable, a dot and the path. */
export const variableOf = (key: string): string => key.slice(key.indexOf(" ") + 1, key.indexOf("."));

export interface Cell {
  route: Route;
  kind: CellKind;
  target: object;
  contents: unknown[];
}

export interface Captured {
  route: Route;
  fn: object;
  owner: Owner;
  name: string;
  value: unknown;
  /** The function assigns to it. */
  assigned: boolean;
}

export interface Surveyed {
  scripts: readonly ScriptIndex[];
  /** Generators that have been given this worker's randomness. Their state must carry on from task to task. */
  generators?: WeakSet<object>;
}

/** The records in a collection of more than this many are hashed together. */
const MANY = 1000;
/** In values, or words of 8 bytes. Past it, large collections are only hashed. */
const MOST_COPIED = 4 << 20;
/** Past either of these the rest goes unchecked, and the replica serves one task only. Records in bulk do not count. */
const MOST_OBJECTS = 20_000;
const MOST_INSPECTED = 2000;
/** Enough to find a seeded generator's state or the user's function in a wrapper, and not to tour a whole library. */
const IN_PACKAGES = { depth: 4, functions: 48, objects: 5000 };

const NODES_GLOBALS = new Set(Object.getOwnPropertyNames(globalThis));

const PRIVATE: CellKind<object> = { keyed: true, read: (instance) => [...privateFieldsOf(instance)].flat() };

type Step = [route: Route, value: unknown, receiver?: object];

export class Walk {
  readonly cells: Cell[] = [];
  /** The JSON of packages' objects. A task's changes to those show in their cells, which are quicker to read. */
  readonly appearances: Cell[] = [];
  readonly variables: Captured[] = [];
  readonly digests = new Map<string, { route: Route; digest: Digest; isUnset?: boolean }>();
  readonly resources = new Set<object>();
  /** Broadcasts, accumulators and the like. */
  readonly holders = new Set<Holder>();
  /** The digests cover all that the functions can read: they reach no package, and nothing hidden. */
  complete = true;
  /** A task may change something in a way that would go unseen. */
  unwatchable = false;

  private readonly seen = new Set<unknown>();
  private readonly unseenRecords: object[][] = [];
  private readonly reader = new VariableReader();
  /** The user's data goes first, so that none of it is passed over for having been seen inside a package. */
  private readonly waiting: [users: Step[], packages: Step[]] = [[], []];
  private readonly followed = new Map<object, Set<unknown>>();
  private readonly makers = new Map<object | null, { owner?: Owner; plain: boolean; hasPrivate: boolean }>();
  private readonly spent = { copied: 0, inspected: 0, functions: 0, objects: 0 };

  constructor(
    held: readonly unknown[],
    private readonly code: Surveyed,
  ) {
    this.later({ key: "", name: () => undefined, depth: 0 }, held);
    for (let [users, packages] = [0, 0]; ; ) {
      const step = users < this.waiting[0].length ? this.waiting[0][users++] : this.waiting[1][packages++];
      if (!step) break;
      this.take(...step);
    }
  }

  /** Whether an object is among those that the functions hold. */
  holds(value: object): boolean {
    // Put off, as few tasks ask.
    while (this.unseenRecords.length > 0)
      for (const record of this.unseenRecords.pop() ?? []) walkRecord(record, undefined, (part) => this.seen.add(part));
    return this.seen.has(value);
  }

  /** Whether a value counts as not being there. A client that is made when first needed is then no difference. */
  isAbsent(value: unknown): boolean {
    if (Object(value) !== value) return value === undefined || value === null;
    return types.isPromise(value) || isResource(value, this.code.scripts);
  }

  private later(route: Route, value: unknown, receiver?: object): void {
    this.waiting[route.depth > 0 ? 1 : 0].push([route, value, receiver]);
  }

  private take(route: Route, value: unknown, receiver?: object): void {
    const known = route.depth > 0 ? undefined : (this.digests.get(route.key) ?? { route, digest: new Digest() });
    if (known) this.digests.set(route.key, known);
    known?.digest.add(this.isAbsent(value) ? undefined : value);
    if (receiver) {
      this.follow(route, value as object, receiver);
      return;
    }
    const found = Object(value) === value ? [value as object] : [];
    for (let i = 0; i < found.length; i++) this.visit(route, found[i], found, known?.digest);
  }

  /** Notes an object's state, and adds the objects in it to `found`. */
  private visit(route: Route, value: object, found: object[], digest?: Digest): void {
    if (this.seen.has(value)) return;
    if (route.depth > 0 && this.spent.objects++ > IN_PACKAGES.objects) return;
    this.seen.add(value);
    if (this.seen.size > MOST_OBJECTS) {
      [this.complete, this.unwatchable] = [false, true];
      return;
    }
    const note = (kind: CellKind): void => this.note(route, kind, value, found, digest);
    const inside = (inner: unknown): void => this.later({ ...route, depth: route.depth || 1 }, inner);
    if (types.isProxy(value) || this.code.generators?.has(value) || this.noteResource(value)) {
      this.complete = false;
    } else if (typeof value === "function") {
      this.follow(route, value);
      if (!isUsers(ownerOf(this.code.scripts, value))) return;
      note(FIELDS);
      if (hasPrivateFields(value) && this.mayInspect()) note(PRIVATE);
      found.push(Object.getPrototypeOf(value));
    } else if (HELD in value) {
      this.holders.add(value as Holder);
      const { compared, others } = (value as Holder)[HELD]();
      this.later(route, compared);
      if (others) inside(others);
    } else if (types.isPromise(value)) {
      this.complete = false;
      if (this.mayInspect()) inside(resultOf(value));
    } else {
      this.visitData(route, value, note, found, digest);
    }
  }

  private visitData(
    route: Route,
    value: object,
    note: (kind: CellKind) => void,
    found: object[],
    digest?: Digest,
  ): void {
    const prototype = Object.getPrototypeOf(value);
    const { owner, plain, hasPrivate } = this.makerOf(prototype);
    const builtIn = builtInKind(value);
    if (plain || isUsers(owner) || (owner && route.depth > 0)) {
      if (builtIn) note(builtIn);
      if (builtIn !== BYTES && !Array.isArray(value)) note(FIELDS);
      if (hasPrivate && this.mayInspect()) note(PRIVATE);
      if (prototype && prototype !== Object.prototype && (plain || isUsers(owner))) found.push(prototype);
    } else if (owner) {
      // A package's instance may fill caches as it is used, so only its JSON is compared.
      this.complete = false;
      // A schema is a constant, whatever it compiles on first use.
      if ("~standard" in value) return;
      if ("toJSON" in value) {
        const contents = APPEARANCE.read(value as never);
        this.appearances.push({ route, kind: APPEARANCE, target: value, contents });
        digest?.add(contents[0]);
      }
      this.seen.delete(value);
      this.later({ ...route, depth: 1 }, value);
    } else if (builtIn) {
      note(builtIn);
    } else if (value instanceof Error) {
      note(FIELDS);
    } else if ("next" in value) {
      // Looking at an iterator would use it up.
      this.complete = false;
      this.unwatchable = true;
    } else if ("toJSON" in value || Symbol.iterator in value) {
      note(APPEARANCE);
    } else {
      this.complete = false;
    }
  }

  private note(route: Route, kind: CellKind, target: object, found: object[], digest?: Digest): void {
    const contents = kind.read(target as never);
    this.keep(route, kind, target, contents);
    if (kind === BYTES) {
      digest?.addBytes(contents[0] as Uint8Array);
      return;
    }
    const records: object[] | undefined = contents.length > MANY ? [] : undefined;
    for (let i = 0; i < contents.length; i++) {
      const item = contents[i];
      if (typeof item === "function" || (typeof item === "object" && item !== null))
        (records && walkRecord(item) ? records : found).push(item);
      if (digest && (records || !kind.keyed || !this.isAbsent(contents[i | 1]))) digest.add(item);
    }
    digest?.add(true);
    if (!records?.length) return;
    this.unseenRecords.push(records);
    this.note(route, RECORDS, records, found, digest);
  }

  private keep(route: Route, kind: CellKind, target: object, contents = kind.read(target as never)): void {
    const size = kind === BYTES ? (contents[0] as Uint8Array).length / 8 : contents.length;
    if (size > MANY && this.spent.copied + size > MOST_COPIED) {
      this.keep(route, hashOf(kind), target);
      return;
    }
    this.spent.copied += size;
    this.cells.push({
      route,
      kind,
      target,
      contents: kind === BYTES ? [Buffer.from(contents[0] as Buffer)] : contents,
    });
  }

  private noteResource(value: unknown): boolean {
    if (!isResource(value, this.code.scripts)) return false;
    this.resources.add(value);
    return true;
  }

  private makerOf(prototype: object | null): { owner?: Owner; plain: boolean; hasPrivate: boolean } {
    let maker = this.makers.get(prototype);
    if (!maker) {
      const type = prototype && dataProperty(prototype, "constructor");
      const isClass = typeof type === "function" && type !== Object;
      const owner = isClass ? ownerOf(this.code.scripts, type) : undefined;
      const plain = !prototype || (type === Object && !(Symbol.iterator in prototype));
      maker = { owner, plain, hasPrivate: isClass && owner !== undefined && hasPrivateFields(type) };
      this.makers.set(prototype, maker);
    }
    return maker;
  }

  private mayInspect(): boolean {
    if (this.spent.inspected++ < MOST_INSPECTED) return true;
    this.complete = false;
    this.unwatchable = true;
    return false;
  }

  /** Goes on to what a function uses. `receiver` is its `this`, if that is known. */
  private follow(from: Route, fn: object, receiver?: object): void {
    const receivers = this.followed.get(fn) ?? new Set();
    if (receivers.has(receiver) || fn === Function.prototype) return;
    this.followed.set(fn, receivers.add(receiver));
    const owner = ownerOf(this.code.scripts, fn);
    const depth = isUsers(owner) ? 0 : (from.depth || 1) + 1;
    if (!owner) {
      this.followBinding(from, fn);
      return;
    }
    if (depth > 0) this.complete = false;
    if (this.code.generators?.has(fn)) return;
    if (depth > 0 && (depth > IN_PACKAGES.depth || this.spent.functions++ > IN_PACKAGES.functions)) return;
    const analysis = analyse(fn);
    if (!analysis) [this.complete, this.unwatchable] = [false, true];
    if (!analysis?.uses.length || !this.mayInspect()) return;
    const tag = crc32(String(fn)).toString(36);
    for (const use of analysis.uses) {
      const name = (): string =>
        [owner.script.realName(use.root), ...(use.called ? use.path.slice(0, -1) : use.path)].join(".");
      const route = depth > 0 ? { ...from, depth } : { key: `${tag} ${use.root}.${use.path}`, name, depth };
      if (use.root !== "this") this.followVariable(route, fn, owner, use);
      else if (analysis.isArrow && depth === 0) [this.complete, this.unwatchable] = [false, true];
      else if (receiver) this.followPath(route, receiver, use);
    }
  }

  /** Of the functions that no script of the job has, only a bound one leads anywhere. */
  private followBinding(route: Route, fn: object): void {
    const binding = this.mayInspect() && bindingOf(fn);
    if (binding) this.later(route, [binding.target, binding.receiver, binding.given]);
    else if (!Object.hasOwn(globalThis, (fn as () => void).name)) this.complete = false;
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
      this.complete = false;
      if (route.depth === 0) this.findResource(value, use.path);
      return;
    }
    const name = (): string => owner.script.realName(use.root);
    const assigned = use.assigned && use.path.length === 0;
    this.variables.push({
      route: route.depth > 0 ? route : { ...route, name },
      fn,
      owner,
      name: use.root,
      value,
      assigned,
    });
    this.followPath(route, value, use);
  }

  /** What the driver has put on `globalThis` is like any variable. What only tasks put there is theirs, and stays. */
  private followGlobal(route: Route, use: Use): void {
    this.complete = false;
    const path = use.root === "globalThis" || use.root === "global" ? use.path : [use.root, ...use.path];
    if (route.depth > 0 || path.length === 0 || NODES_GLOBALS.has(path[0])) return;
    if (Object.hasOwn(globalThis, path[0])) this.followPath(route, globalThis, { ...use, path });
    else this.digests.set(route.key, { route, digest: new Digest(), isUnset: true });
  }

  /** Whether the path leads through a resource. One that the function closes is of no use to the next task. */
  private findResource(value: unknown, path: readonly string[]): boolean {
    for (
      let [at, holder] = [0, value];
      Object(holder) === holder;
      holder = dataProperty(holder as object, path[at++])
    ) {
      if (this.noteResource(holder)) {
        this.complete = false;
        this.unwatchable ||= CLOSERS.includes(path[at]);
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
      if (isCall && !isUsers(ownerOf(this.code.scripts, value))) {
        // A package's method may do anything with its object; an inherited one such as `bind` or `push` is Node's.
        if (Object.hasOwn(holder, key)) this.later({ ...route, depth: route.depth || 1 }, holder);
        this.later(route, Object.hasOwn(holder, key) ? value : holder);
        return;
      }
      if (key.startsWith("#")) this.keep(route, PRIVATE, holder);
      else this.keep(route, PROPERTY, { holder, key });
      if (isCall) {
        this.later(route, value, holder);
        return;
      }
      holder = value;
    }
    this.later(route, holder);
  }

  /** Whether a value is nothing but its fields, and is the user's or plain. */
  private isOpenBook(value: unknown): value is object {
    if (Object(value) !== value || types.isProxy(value) || this.code.generators?.has(value as object)) return false;
    if (value === globalThis) return true;
    if (typeof value === "function") return isUsers(ownerOf(this.code.scripts, value));
    const { owner, plain } = this.makerOf(Object.getPrototypeOf(value));
    return (plain || isUsers(owner)) && !builtInKind(value as object);
  }
}
