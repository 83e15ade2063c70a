import { types } from "node:util";
import { hasPrivateFields } from "../../../base/codec/instances.ts";
import { isUsers, ownerOf } from "../../job/script-index.ts";
import { HELD, type Holder } from "../../lineage/lineage.ts";
import { MANY, RECORDS, walkRecord } from "./bulk.ts";
import { APPEARANCE, BYTES, builtInKind, type CellKind, FIELDS, PRIVATE } from "./cells.ts";
import { Digest } from "./digest.ts";
import { Findings, type Route, type Surveyed } from "./findings.ts";
import { Follower } from "./follower.ts";
import { resultOf } from "./internals.ts";

/**
 * Past this many objects the rest are not checked, and the replica is replaced after every task. The records of large
 * collections do not count.
 */
const MOST_OBJECTS = 20_000;
const MOST_IN_PACKAGES = 5000;

/** Finds all that an operator's functions can reach: their variables, the data in those, and the functions in that. */
export function walk(held: readonly unknown[], code: Surveyed): Findings {
  const found = new Findings(code);
  const walker = new Walker(found);
  const [users, packages] = found.leads;
  found.later({ key: "", name: () => undefined, depth: 0 }, held);
  for (let [own, others] = [0, 0]; own < users.length || others < packages.length; )
    walker.take(...(own < users.length ? users[own++] : packages[others++]));
  return found;
}

/** The half of a walk that goes through data. */
class Walker {
  private readonly follower: Follower;
  private inPackages = 0;

  constructor(private readonly found: Findings) {
    this.follower = new Follower(found);
  }

  take(route: Route, value: unknown, receiver?: object): void {
    const known = route.depth > 0 ? undefined : (this.found.digests.get(route.key) ?? { route, digest: new Digest() });
    if (known) this.found.digests.set(route.key, known);
    known?.digest.add(this.found.isAbsent(value) ? undefined : value);
    if (receiver) {
      this.follower.follow(route, value as object, receiver);
      return;
    }
    const inner = Object(value) === value ? [value as object] : [];
    for (let i = 0; i < inner.length; i++) this.visit(route, inner[i], inner, known?.digest);
  }

  /** Notes an object's state, and adds the objects in it to `inner`. */
  private visit(route: Route, value: object, inner: object[], digest?: Digest): void {
    if (this.found.seen.has(value)) return;
    if (route.depth > 0 && this.inPackages++ > MOST_IN_PACKAGES) return;
    this.found.seen.add(value);
    if (this.found.seen.size > MOST_OBJECTS) {
      this.found.loseSight();
      return;
    }
    const note = (kind: CellKind): void => this.note(route, kind, value, inner, digest);
    const inside = (part: unknown): void => this.found.later({ ...route, depth: route.depth || 1 }, part);
    if (types.isProxy(value) || this.found.code.generators?.has(value) || this.found.noteResource(value)) {
      this.found.complete = false;
    } else if (typeof value === "function") {
      this.follower.follow(route, value);
      if (!isUsers(ownerOf(this.found.code.scripts, value))) return;
      note(FIELDS);
      if (hasPrivateFields(value) && this.found.mayInspect()) note(PRIVATE);
      inner.push(Object.getPrototypeOf(value));
    } else if (HELD in value) {
      this.found.holders.add(value as Holder);
      const { compared, others } = (value as Holder)[HELD]();
      this.found.later(route, compared);
      if (others) inside(others);
    } else if (types.isPromise(value)) {
      this.found.complete = false;
      if (this.found.mayInspect()) inside(resultOf(value));
    } else {
      this.visitData(route, value, note, inner, digest);
    }
  }

  private visitData(
    route: Route,
    value: object,
    note: (kind: CellKind) => void,
    inner: object[],
    digest?: Digest,
  ): void {
    const prototype = Object.getPrototypeOf(value);
    const { owner, plain, hasPrivate } = this.found.makerOf(prototype);
    const builtIn = builtInKind(value);
    if (plain || isUsers(owner) || (owner && route.depth > 0)) {
      if (builtIn) note(builtIn);
      if (builtIn !== BYTES && !Array.isArray(value)) note(FIELDS);
      if (hasPrivate && this.found.mayInspect()) note(PRIVATE);
      if (prototype && prototype !== Object.prototype && (plain || isUsers(owner))) inner.push(prototype);
    } else if (owner) {
      // A package's instance may fill caches as it is used, so only its JSON is compared.
      this.found.complete = false;
      // A schema is a constant, whatever it compiles on first use.
      if ("~standard" in value) return;
      if ("toJSON" in value) {
        const contents = APPEARANCE.read(value as never);
        this.found.appearances.push({ route, kind: APPEARANCE, target: value, contents });
        digest?.add(contents[0]);
      }
      this.found.seen.delete(value);
      this.found.later({ ...route, depth: 1 }, value);
    } else if (builtIn) {
      note(builtIn);
    } else if (value instanceof Error) {
      note(FIELDS);
    } else if ("next" in value) {
      // Looking at an iterator would use it up.
      this.found.loseSight();
    } else if ("toJSON" in value || Symbol.iterator in value) {
      note(APPEARANCE);
    } else {
      this.found.complete = false;
    }
  }

  private note(route: Route, kind: CellKind, target: object, inner: object[], digest?: Digest): void {
    const contents = kind.read(target as never);
    this.found.keep(route, kind, target, contents);
    if (kind === BYTES) {
      digest?.addBytes(contents[0] as Uint8Array);
      return;
    }
    const records: object[] | undefined = contents.length > MANY ? [] : undefined;
    for (let i = 0; i < contents.length; i++) {
      const item = contents[i];
      if (typeof item === "function" || (typeof item === "object" && item !== null))
        (records && walkRecord(item) ? records : inner).push(item);
      if (digest && (records || !kind.keyed || !this.found.isAbsent(contents[i | 1]))) digest.add(item);
    }
    digest?.add(true);
    if (!records?.length) return;
    this.found.unseenRecords.push(records);
    this.note(route, RECORDS, records, inner, digest);
  }
}
