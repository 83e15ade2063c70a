import { types } from "node:util";
import { hasPrivateFields } from "../../../base/codec/instances.ts";
import { type Owner, ownerOf, type ScriptIndex } from "../../job/script-index.ts";
import type { Holder } from "../../lineage/lineage.ts";
import { hashOf, MANY, walkRecord } from "./bulk.ts";
import { BYTES, type CellKind } from "./cells.ts";
import type { Digest } from "./digest.ts";
import { isResource } from "./resources.ts";
import { dataProperty } from "./variables.ts";

/** A variable, or a path into one, by which a function reaches some values. */
export interface Route {
  /** The same in every process. */
  key: string;
  /** As the user would write it. Undefined for the operator's own arguments. */
  name(): string | undefined;
  /**
   * How far from the user's own data it is: 0 in that data, 1 in a package's object, and 1 more inside each of a
   * package's closures. Only depth 0 is compared between processes.
   */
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

/** In values, or words of 8 bytes. Past it, large collections are only hashed. */
const MOST_COPIED = 4 << 20;
/**
 * Each function costs a call to the inspector. Past this many the rest are not checked, and the replica is replaced
 * after every task.
 */
const MOST_INSPECTED = 2000;

/** A value that the walk has yet to visit. If it is a method, `receiver` is its `this`. */
export type Lead = [route: Route, value: unknown, receiver?: object];

/** What a walk over an operator's closures has found, and what it has yet to look at. */
export class Findings {
  readonly cells: Cell[] = [];
  /** The JSON of packages' objects. A task's changes to those show in their cells, which are quicker to read. */
  readonly appearances: Cell[] = [];
  readonly variables: Captured[] = [];
  readonly digests = new Map<string, { route: Route; digest: Digest; isUnset?: boolean }>();
  readonly resources = new Set<object>();
  /** Broadcasts, accumulators and the like. */
  readonly holders = new Set<Holder>();
  readonly seen = new Set<unknown>();
  readonly unseenRecords: object[][] = [];
  /**
   * The user's data is visited first. Otherwise a value that a package also holds could be taken for the package's, and
   * not be compared.
   */
  readonly leads: [users: Lead[], packages: Lead[]] = [[], []];
  /** The digests cover all that the functions can read: they reach no package, and nothing hidden. */
  complete = true;
  /** A task may change something in a way that would go unseen. */
  unwatchable = false;

  private readonly makers = new Map<object | null, { owner?: Owner; plain: boolean; hasPrivate: boolean }>();
  private readonly spent = { copied: 0, inspected: 0 };

  constructor(readonly code: Surveyed) {}

  /** Whether an object is among those that the functions hold. */
  holds(value: object): boolean {
    // Records are indexed only now, since few tasks ever ask.
    while (this.unseenRecords.length > 0)
      for (const record of this.unseenRecords.pop() ?? []) walkRecord(record, undefined, (part) => this.seen.add(part));
    return this.seen.has(value);
  }

  /** Whether a value counts as not being there. A client that is made when first needed is then no difference. */
  isAbsent(value: unknown): boolean {
    if (Object(value) !== value) return value === undefined || value === null;
    return types.isPromise(value) || isResource(value, this.code.scripts);
  }

  later(route: Route, value: unknown, receiver?: object): void {
    this.leads[route.depth > 0 ? 1 : 0].push([route, value, receiver]);
  }

  keep(route: Route, kind: CellKind, target: object, contents = kind.read(target as never)): void {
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

  noteResource(value: unknown): boolean {
    if (!isResource(value, this.code.scripts)) return false;
    this.resources.add(value);
    return true;
  }

  makerOf(prototype: object | null): { owner?: Owner; plain: boolean; hasPrivate: boolean } {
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

  mayInspect(): boolean {
    if (this.spent.inspected++ < MOST_INSPECTED) return true;
    this.loseSight();
    return false;
  }

  /** Notes that the walk has met something which it can neither compare nor watch for changes. */
  loseSight(): void {
    this.complete = false;
    this.unwatchable = true;
  }
}
