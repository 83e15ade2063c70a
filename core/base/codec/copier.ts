import { LambentError } from "../errors/lambent-error.ts";
import type { ClassRegistry } from "./class-registry.ts";
import { setField } from "./fields.ts";
import { classNameOf } from "./instances.ts";
import { kindOf, MAX_DEPTH } from "./kinds.ts";

/** Deeper than this a value probably refers to itself, and is copied again with a note of each part. */
const DEEP = 64;
const TOO_DEEP = Symbol();
const MOST_SHARED = 4096;
const GLIMPSED_FIELDS = 32;
const hasOwn = Object.prototype.hasOwnProperty;

/**
 * Makes deep copies, so that each row owns its values. An instance of a class that is not registered cannot be copied,
 * and an object that is `kept` must not be. Rows share those, and it is an error if one then changes.
 */
export class Copier {
  private readonly shared = new Map<object, { fields: unknown[]; repeated: boolean }>();
  private copies?: Map<object, unknown>;

  /** With `kept` left out, it does not watch what rows share. */
  constructor(
    private readonly classes: ClassRegistry,
    private readonly kept?: (value: object) => boolean,
  ) {}

  copy<T>(value: T): T {
    if (typeof value !== "object" || value === null) return value;
    try {
      return this.copyOf(value, 0) as T;
    } catch (error) {
      if (error !== TOO_DEEP) throw error;
    }
    try {
      this.copies = new Map();
      return this.copyOf(value, 0) as T;
    } finally {
      this.copies = undefined;
    }
  }

  /** Throws if an object that several rows share has changed since they were made. */
  checkShared(): void {
    for (const [value, { fields, repeated }] of this.shared) if (repeated) expectUnchanged(value, fields);
    this.shared.clear();
  }

  private copyOf(value: object, depth: number): unknown {
    if (this.kept?.(value)) return this.share(value);
    if (depth > DEEP && !this.copies) throw TOO_DEEP;
    if (this.copies?.has(value)) return this.copies.get(value);
    if (depth > MAX_DEPTH) return value;
    if (Array.isArray(value)) {
      const items = this.noted(value, value.slice());
      for (let i = 0; i < items.length; i++) {
        const item = items[i];
        if (typeof item === "object" && item !== null) items[i] = this.copyOf(item, depth + 1);
      }
      return items;
    }
    if (Object.getPrototypeOf(value) !== Object.prototype) return this.copyOfRare(value, depth);
    return this.withCopiedFields(this.noted(value, { ...value }), depth);
  }

  private withCopiedFields(fields: Record<string, unknown>, depth: number): object {
    for (const name in fields) {
      const field = fields[name];
      if (typeof field === "object" && field !== null && hasOwn.call(fields, name))
        setField(fields, name, this.copyOf(field, depth + 1));
    }
    return fields;
  }

  private copyOfRare(value: object, depth: number): unknown {
    const inner = (item: unknown): unknown =>
      typeof item === "object" && item !== null ? this.copyOf(item, depth + 1) : item;
    switch (kindOf(value)) {
      case "bare":
        return this.withCopiedFields(this.noted(value, Object.assign(Object.create(null), value)), depth);
      case "date":
        return new Date((value as Date).getTime());
      case "map": {
        // Keys and members stay, since they are looked up by identity.
        const map = this.noted(value, new Map());
        for (const [key, item] of value as Map<unknown, unknown>) map.set(key, inner(item));
        return map;
      }
      case "set":
        return new Set(value as Set<unknown>);
      case "typed":
        return Buffer.isBuffer(value) ? Buffer.from(value) : (value as Uint8Array).slice();
      case "instance": {
        const codec = this.copies ? undefined : this.classes.find(value);
        return codec ? codec.decode(inner(codec.encode(value))) : this.share(value);
      }
      default:
        return value;
    }
  }

  private noted<T>(value: object, copy: T): T {
    this.copies?.set(value, copy);
    return copy;
  }

  private share(value: object): object {
    if (!this.kept) return value;
    const known = this.shared.get(value);
    if (known) {
      expectUnchanged(value, known.fields);
      known.repeated = true;
    } else {
      if (this.shared.size >= MOST_SHARED) this.shared.clear();
      this.shared.set(value, { fields: glimpse(value), repeated: false });
    }
    return value;
  }
}

function glimpse(value: object): unknown[] {
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return Array.prototype.slice.call(value, 0, GLIMPSED_FIELDS);
  const fields: unknown[] = [];
  for (const name in value) if (fields.push(value[name as keyof object]) === GLIMPSED_FIELDS) break;
  return fields;
}

/** A field that was empty may be a cache that has been filled. */
function expectUnchanged(value: object, before: unknown[]): void {
  const now = glimpse(value);
  if (before.every((field, i) => field === undefined || field === null || Object.is(field, now[i]))) return;
  const name = classNameOf(value);
  const isInstance = !Array.isArray(value) && kindOf(value) === "instance";
  throw new LambentError(
    "invalid",
    `One ${name} is reused in several rows and then changed, which would alter all of them. Make a new one for each row` +
      (isInstance ? `, or call sc.registerClass(${name}) so that Lambent can copy it.` : "."),
  );
}

/** Nothing in such a function's body can change an object: no description, and no call but those of `Math`. */
const MAY_CHANGE = /[^=!<>]=[^=>]|[<>]{2}=|\+\+|--|\bdelete\b|`|\[native code\]|(?<!Math\.\w*|\breturn ?)[\w$\]).] ?\(/;

/** False only for a function that surely leaves its arguments as they are. */
export function mayChangeArguments(fn: object): boolean {
  const source = Function.prototype.toString.call(fn);
  const arrow = source.indexOf("=>");
  const body = /^[\w$]+ ?=>/.test(source) ? arrow : source.indexOf(")");
  return MAY_CHANGE.test(source.slice(body + 1));
}
