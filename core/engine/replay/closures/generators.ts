/*
 * Finds the id generators in packages. A generator is a function that advances state which it keeps, or that calls one
 * that does. What else it keeps (a pool of bytes, a prefix, a seed) may have come from the driver's random numbers.
 */

import { types } from "node:util";
import { isUsers, type Owner, ownerOf, type ScriptIndex } from "../../job/script-index.ts";
import { HELD, type Holder } from "../../lineage/lineage.ts";
import { builtInKind, FIELDS } from "./cells.ts";
import { bindingOf } from "./internals.ts";
import { isResource } from "./resources.ts";
import { type Analysis, analyse, type Use } from "./uses.ts";
import { dataProperty, NOT_DATA, VariableReader } from "./variables.ts";

/** A value in the replica, with the way to find the matching value in the twin. */
export interface Twinned {
  value: unknown;
  twin(): unknown;
  /** The value from which the way starts. Undefined if this one is itself a starting point. */
  source?: Twinned;
}

/** Something that a generator keeps. */
export interface Kept extends Twinned {
  /** The function, its `this`, and the variable or field by which it reaches the value. */
  fn: object;
  owner: Owner;
  receiver?: object;
  use: Use;
  /** The object whose field it is, unless it is a variable. */
  holder?: object;
}

const MOST = { functions: 3000, objects: 50_000 };
/** The largest state of a common generator is the Mersenne Twister's 624 numbers. A pool is bytes, of any length. */
const MOST_ITEMS = 4096;

/** Whether a value could be a generator's state: a number, a string, bytes, or a small collection of those. */
export function isState(value: unknown, depth = 0): boolean {
  if (Object(value) !== value) return typeof value !== "symbol";
  if (ArrayBuffer.isView(value)) return true;
  if (depth > 1 || types.isProxy(value)) return false;
  const isList = Array.isArray(value);
  if (!isList && Object.getPrototypeOf(value) !== Object.prototype) return false;
  const items = isList ? value : FIELDS.read(value as object);
  return items.length <= MOST_ITEMS && items.every((item) => isState(item, depth + 1));
}

export class GeneratorSearch {
  /** For each object, and for each function with each `this`. */
  private readonly seen = new WeakMap<object, Set<unknown>>();
  private waiting: [Twinned, receiver?: Twinned][] = [];
  private found: Kept[] = [];
  private readers: [own: VariableReader, twins: VariableReader] = [new VariableReader(), new VariableReader()];
  private spent = { functions: 0, objects: 0 };

  /** `packages` are those that drew random numbers in the driver. Only they can hold state that came from those. */
  constructor(
    private readonly scripts: readonly ScriptIndex[],
    private readonly packages: ReadonlySet<string>,
    private readonly twinAnchor: (script: ScriptIndex) => object | undefined,
  ) {}

  /** What the generators keep that can be reached from these values, and that no earlier call has found. */
  from(roots: Twinned[]): Kept[] {
    this.waiting = roots.map((root) => [root]);
    this.found = [];
    this.spent = { functions: 0, objects: 0 };
    for (let i = 0; i < this.waiting.length; i++) this.visit(...this.waiting[i]);
    this.readers = [new VariableReader(), new VariableReader()];
    return this.found;
  }

  /** A variable that `fn` can see. */
  variable(fn: Twinned, owner: Owner, name: string): Twinned {
    const [own] = this.readers;
    const value = own.read(fn.value as object, owner, name)?.value;
    // The twin has run the file's top level, even if it ended before it made this function.
    const from = own.isInBundleScope(owner, name)
      ? { value: undefined, twin: () => this.twinAnchor(owner.script) }
      : fn;
    const isItself = value === undefined && name === analyse(fn.value as object)?.ownName;
    return isItself ? fn : this.derive(from, value, (twin) => this.readers[1].read(twin, owner, name)?.value);
  }

  private derive(from: Twinned, value: unknown, step: (twin: object) => unknown): Twinned {
    let known: [unknown] | undefined;
    const find = (): unknown => {
      const parent = from.twin();
      const twin = Object(parent) === parent ? step(parent as object) : undefined;
      return twin === NOT_DATA ? undefined : twin;
    };
    const twin = (): unknown => {
      known ??= [find()];
      return known[0];
    };
    return { value, twin, source: from.source ?? from };
  }

  private field(holder: Twinned, key: string | symbol): Twinned {
    return this.derive(holder, dataProperty(holder.value as object, key), (twin) => dataProperty(twin, key));
  }

  private drew(owner: Owner | undefined): boolean {
    return owner?.lines !== undefined && this.packages.has(owner.lines.name);
  }

  private visit(at: Twinned, receiver?: Twinned): void {
    const value = at.value as object;
    if (Object(value) !== value || types.isProxy(value) || ArrayBuffer.isView(value)) return;
    const receivers = this.seen.get(value) ?? new Set();
    if (receivers.has(receiver?.value) || this.spent.objects++ > MOST.objects) return;
    this.seen.set(value, receivers.add(receiver?.value));
    if (isResource(value, this.scripts)) return;
    if (typeof value === "function") this.visitFunction(at, receiver);
    if (receiver) return;
    if (HELD in value) {
      const held = (holder: object): unknown => (holder as Partial<Holder>)[HELD]?.().compared;
      this.waiting.push([this.derive(at, held(value), held)]);
    } else if (builtInKind(value)) {
      const items = (each: object): unknown => builtInKind(each)?.read(each as never);
      const list = Array.isArray(value) ? at : this.derive(at, items(value), items);
      for (const [i, item] of (list.value as unknown[]).slice(0, MOST_ITEMS).entries())
        if (Object(item) === item) this.waiting.push([this.field(list, String(i))]);
    } else {
      this.visitMembers(at);
    }
  }

  /** A function that holds a whole object may call any of its methods, so all of them are visited. */
  private visitMembers(at: Twinned): void {
    for (let holder = at.value as object; ; holder = Object.getPrototypeOf(holder)) {
      if (!holder || types.isProxy(holder) || !this.isJobs(holder)) return;
      for (const key of Reflect.ownKeys(holder)) {
        const member = key === "prototype" || key === "constructor" ? undefined : this.field(at, key);
        if (typeof member?.value === "function") this.waiting.push([member, at]);
        if (Object(member?.value) === member?.value && holder === at.value) this.waiting.push([member as Twinned]);
      }
    }
  }

  /** Whether an object is plain, or a function or an instance from one of the job's scripts. */
  private isJobs(value: object): boolean {
    const type = typeof value === "function" ? value : dataProperty(value, "constructor");
    if (typeof type !== "function" || type === Object) return value !== Object.prototype;
    return ownerOf(this.scripts, type) !== undefined;
  }

  private visitFunction(at: Twinned, receiver?: Twinned): void {
    const fn = at.value as object;
    const owner = ownerOf(this.scripts, fn);
    if (this.spent.functions++ > MOST.functions) return;
    if (!owner) {
      const part = (name: "target" | "receiver"): Twinned =>
        this.derive(at, bindingOf(fn)?.[name], (twin) => bindingOf(twin)?.[name]);
      if (bindingOf(fn)) this.waiting.push([part("target"), part("receiver")]);
      return;
    }
    const analysis = analyse(fn);
    // A package that drew no random numbers may still wrap a generator, so its closures are followed. Its top level is
    // not.
    const isWrapper = !isUsers(owner) && !this.drew(owner);
    const kept: Kept[] = [];
    let advances = analysis !== undefined && advancesOwnState(analysis);
    for (const use of analysis?.uses ?? []) {
      if (isWrapper && use.root !== "this" && this.readers[0].read(fn, owner, use.root)?.topLevel) continue;
      const root = use.root === "this" ? receiver : this.variable(at, owner, use.root);
      if (!root) continue;
      const [end, holder, isCall] = this.resolve(root, use);
      const callee =
        use.called && typeof end.value === "function" && ownerOf(this.scripts, end.value) && analyse(end.value);
      if (callee) advances ||= advancesOwnState(callee) || callee.advancesArgument;
      if (isState(end.value) && (holder || use.root !== "this"))
        kept.push({ ...end, fn, owner, receiver: receiver?.value as object, use, holder: holder?.value as object });
      else this.waiting.push([end, isCall ? holder : undefined]);
    }
    // An object with a JSON form is a value, such as an id, and must stay what it was in the driver.
    const isValue = typeof receiver?.value === "object" && receiver.value !== null && "toJSON" in receiver.value;
    if (advances && this.drew(owner)) this.found.push(...kept.filter(({ use }) => !isValue || use.root !== "this"));
  }

  /** What a path leads to, short of entering bytes or calling one of Node's methods; and the object that has it. */
  private resolve(root: Twinned, { path, called }: Use): [end: Twinned, holder: Twinned | undefined, isCall: boolean] {
    let [end, holder]: [Twinned, Twinned?] = [root];
    for (const key of path) {
      const value = end.value as object;
      if (Object(value) !== value || builtInKind(value) || isResource(value, this.scripts)) return [end, holder, false];
      const next = this.field(end, key);
      const isNodes =
        typeof next.value === "function" && !ownerOf(this.scripts, next.value) && !Object.hasOwn(value, key);
      if (next.value === NOT_DATA || isNodes) return [end, holder, false];
      [end, holder] = [next, end];
    }
    return [end, holder, called];
  }
}

function advancesOwnState({ uses }: Analysis): boolean {
  return uses.some(({ advanced }) => advanced);
}
