import { isRecord } from "../../../base/codec/fields.ts";
import type { Document } from "../documents.ts";
import type { Json } from "./definition.ts";

/** The first value of one kind that was met in a field which the mapping leaves dynamic. */
export interface Witness {
  /** The keys that lead to it, as the document spells them. */
  keys: string[];
  kind: Kind;
  value: unknown;
  id: string;
}

/** Values of one kind get the same type from a node, whatever its dynamic templates say. */
type Kind = "object" | "boolean" | "integer" | "fraction" | "vector" | (typeof TEXT_KINDS)[number][0] | "text";

const TEXT_KINDS = [
  ["date", /^\d{4}-(0\d|1[0-2])(-[0-3]\d(T[\d:.,]+(Z|[+-][\d:]+)?)?)?$/],
  ["slashed date", /^\d{4}\/\d\d\/\d\d( \d\d:\d\d:\d\d)?$/],
  ["integer text", /^-?\d+$/],
  ["fraction text", /^-?\d+\.\d+$/],
  ["digits", /^\d[\d\s:./+TZ-]*$/],
] as const;
/** From this length on, Elasticsearch takes an array of fractions for a vector. */
const VECTOR_LENGTH = 128;
/** Twenty times what an index takes by default. Fields past it are left to the builders, whose mappings are merged. */
const MAX_FIELDS = 20_000;
const LONGEST_WITNESS = 200;

interface Field {
  keys: string[];
  /** Undefined for a field that the mapping declares. */
  met?: Set<Kind>;
  /** Whether new fields inside it are mapped. */
  dynamic: boolean;
  /** Null for those that need no looking at. */
  inside: Map<string, Field | null>;
}

/** Finds the fields of documents that the mapping leaves dynamic, and the kinds of value that each holds. */
export class FieldCensus {
  readonly witnesses: Witness[] = [];
  private readonly declared = new Map<string, { spec: Json; dynamic: boolean }>();
  private readonly root: Field;
  private fields = 0;

  constructor(mappings: Json) {
    this.root = { keys: [], dynamic: this.declare(mappings, "", true), inside: new Map() };
  }

  add(document: Document): void {
    if (document.indexed) this.visit(this.root, document.indexed, document);
  }

  private declare(spec: Json, prefix: string, inherited: boolean): boolean {
    const dynamic = String(spec.enabled) !== "false" && /^(true|runtime)$/.test(String(spec.dynamic ?? inherited));
    for (const [name, each] of Object.entries({ ...(spec.runtime as Json), ...(spec.properties as Json) })) {
      if (!isRecord(each)) continue;
      this.declared.set(prefix + name, { spec: each, dynamic: this.declare(each, `${prefix}${name}.`, dynamic) });
    }
    return dynamic;
  }

  private visit(parent: Field, fields: Json, document: Document): void {
    for (const key in fields) {
      let field = parent.inside.get(key);
      if (field === undefined) field = this.meet(parent, key);
      if (field) this.note(field, fields[key], document);
    }
  }

  private meet(parent: Field, key: string): Field | null {
    const keys = [...parent.keys, key];
    const known = this.declared.get(keys.join("."));
    if (!known && (!parent.dynamic || this.fields++ >= MAX_FIELDS)) return null;
    const isLeaf = known && !/^(object|nested)$/.test(String(known.spec.type ?? "object"));
    const field = isLeaf
      ? null
      : { keys, met: known ? undefined : new Set<Kind>(), dynamic: known?.dynamic ?? true, inside: new Map() };
    parent.inside.set(key, field);
    return field;
  }

  private note(field: Field, given: unknown, document: Document): void {
    const value = typeof given === "object" && given !== null ? asWritten(given) : given;
    const kind = kindOf(value);
    if (kind && field.met && !field.met.has(kind)) {
      field.met.add(kind);
      this.witnesses.push({ keys: field.keys, id: document.id, ...specimen(kind, value, field.keys, document) });
    }
    if (kind === "object") this.visit(field, value as Json, document);
    else if (!kind && Array.isArray(value)) for (const item of value) this.note(field, item, document);
  }
}

/** What `jsonOf` makes of an object. */
function asWritten(value: object): unknown {
  if (Array.isArray(value)) return value;
  if (Symbol.iterator in value) return Array.from(value as Iterable<unknown>);
  const { toJSON } = value as Json;
  return typeof toJSON === "function" ? toJSON.call(value) : value;
}

function kindOf(value: unknown): Kind | undefined {
  if (typeof value === "string") {
    const first = value.charCodeAt(0);
    const mayBeMore = first >= 45 && first <= 57 && value.length < 40;
    return (mayBeMore && TEXT_KINDS.find(([, form]) => form.test(value))?.[0]) || "text";
  }
  if (typeof value === "bigint" || Number.isSafeInteger(value)) return "integer";
  if (typeof value === "number") return Number.isFinite(value) ? "fraction" : undefined;
  if (typeof value === "boolean") return "boolean";
  if (!Array.isArray(value)) return isRecord(value) ? "object" : undefined;
  const isVector = value.length >= VECTOR_LENGTH && value.every(Number.isFinite) && !value.every(Number.isInteger);
  return isVector ? "vector" : undefined;
}

function specimen(
  kind: Kind,
  value: unknown,
  keys: string[],
  { source = "" }: Document,
): Pick<Witness, "kind" | "value"> {
  if (kind === "object") return { kind, value: {} };
  if (kind === "text") return { kind, value: Buffer.from((value as string).slice(0, LONGEST_WITNESS)).toString() };
  if (kind !== "integer") return { kind, value };
  // Parsing has made 1 of 1.0, which a node takes for a fraction.
  const name = JSON.stringify(keys.at(-1)).replace(/[^\w"]/g, "\\$&");
  const isFraction = new RegExp(`${name}\\s*:[\\s[]*${value}\\.0+(?!\\d)`).test(source);
  return isFraction ? { kind: "fraction", value: 0.5 } : { kind, value };
}
