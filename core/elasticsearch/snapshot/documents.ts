import { createHash } from "node:crypto";
import { describe, describeBytes } from "../../errors/describe.ts";
import { Verbatim } from "../../formats/json/verbatim.ts";
import { jsonOf } from "../../formats/json/writer.ts";
import { isRecord, without } from "../../formats/schema/types.ts";
import type { Json } from "./definition.ts";

export interface Document {
  id: string;
  routing: string | undefined;
  /** One line of JSON. */
  source: string;
  fields: Json;
}

/** A row that is not in the index, as the rejects folder has it. */
export interface Reject {
  id?: string;
  /** Where a record that is not JSON came from. */
  file?: string;
  reason: string;
  record: string;
}

export interface Identity {
  index: string;
  idField?: string;
  routingField?: string;
}

const MAX_ID_BYTES = 512;
/** A node takes requests of 100 MB. */
const MAX_SOURCE_BYTES = 99 << 20;
/** A node refuses these inside a document. */
const METADATA = ["_id", "_routing"];

/** Makes a document of each row of a partition, in turn. A generated id follows from the index and the row's place. */
export function documentMaker(identity: Identity, partition: number): (row: unknown) => Document | Reject {
  const { index, idField, routingField } = identity;
  const [idOf, routingOf] = [idField, routingField].map((name) => (name === undefined ? undefined : getter(name)));
  const leftOut = METADATA.filter((name) => name === idField || name === routingField);
  const prefix = `${createHash("sha256").update(index).digest("hex").slice(0, 8)}-${partition.toString(36)}-`;
  let position = 0;

  return (given) => {
    const verbatim = given instanceof Verbatim ? given : undefined;
    if (verbatim?.fault) return { ...verbatim.fault, record: verbatim.text };
    const row = verbatim ? verbatim.value : given;
    const isPair = !verbatim && Array.isArray(row) && row.length === 2 && isRecord(row[1]);
    const all = isPair ? row[1] : row;
    const record = verbatim?.text ?? jsonOf(all);
    if (!isRecord(all)) return { reason: `${describe(row)} is not an object`, record };

    const key = idOf ? idOf(all) : isPair ? row[0] : prefix + (position++).toString(36).padStart(6, "0");
    const id = textOf(key);
    const fault = faultOfId(key, id, idField);
    if (id === undefined || fault) return { reason: fault as string, record };

    const route = routingOf?.(all) ?? "";
    const routing = textOf(route);
    if (routing === undefined) {
      return { id, reason: `its "${routingField}" is ${describe(route)}, and routing is text or a number`, record };
    }
    if (record.length * 3 > MAX_SOURCE_BYTES && Buffer.byteLength(record) > MAX_SOURCE_BYTES) {
      return { id, reason: `it is larger than ${describeBytes(MAX_SOURCE_BYTES)}`, record };
    }
    const fields = leftOut.length > 0 ? without(all as never, leftOut) : all;
    return { id, routing: routing || undefined, source: fields === all ? record : jsonOf(fields), fields };
  };
}

/** `a.b` is the field of that name, or else `b` inside `a`. */
function getter(name: string): (fields: Json) => unknown {
  const steps = name.split(".");
  return (fields) => fields[name] ?? steps.reduce<unknown>((at, step) => (at as Json | undefined)?.[step], fields);
}

/** Half a surrogate pair would be hashed here as it is, and stored by the node as something else. */
function textOf(value: unknown): string | undefined {
  if (typeof value === "string")
    return (value as string & { isWellFormed(): boolean }).isWellFormed() ? value : undefined;
  return typeof value === "bigint" || Number.isFinite(value) ? String(value) : undefined;
}

function faultOfId(key: unknown, id: string | undefined, idField: string | undefined): string | undefined {
  if (key == null) return idField === undefined ? "it has no id" : `it has no "${idField}" to take its id from`;
  if (!id) return `its id is ${describe(key)}, and an id is a number, or valid text that is not empty`;
  const isLong = id.length * 3 > MAX_ID_BYTES && Buffer.byteLength(id) > MAX_ID_BYTES;
  return isLong ? `its id is longer than ${MAX_ID_BYTES} bytes` : undefined;
}
