import { isRecord } from "../../codec/fields.ts";
import { asPlainData } from "../../codec/instances.ts";
import { sha256 } from "../../codec/sha256.ts";
import { describe, describeBytes } from "../../errors/describe.ts";
import { Verbatim } from "../../formats/json/verbatim.ts";
import { jsonOf } from "../../formats/json/writer.ts";
import { without } from "../../formats/schema/types.ts";
import { fieldOf, MAX_ID_BYTES } from "../connector/fields.ts";
import type { Json } from "./mapping/definition.ts";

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

/** A node takes requests of 100 MB. */
const MAX_SOURCE_BYTES = 99 << 20;
/** A node refuses these inside a document. */
const METADATA = ["_id", "_routing"];

/** Makes a document of each row of a partition, in turn. A generated id follows from the index and the row's place. */
export function documentMaker(identity: Identity, partition: number): (row: unknown) => Document | Reject {
  const { index, idField, routingField } = identity;
  const leftOut = METADATA.filter((name) => name === idField || name === routingField);
  const prefix = `${sha256(index, 8)}-${partition.toString(36)}-`;
  let position = 0;

  return (given) => {
    const verbatim = given instanceof Verbatim ? given : undefined;
    if (verbatim?.fault) return { ...verbatim.fault, record: verbatim.text };
    const row = verbatim ? verbatim.value : asPlainData(given);
    const isPair = !verbatim && Array.isArray(row) && row.length === 2 && isRecord(row[1]);
    const all = isPair ? row[1] : row;
    const record = verbatim?.text ?? jsonOf(all);
    if (!isRecord(all)) return { reason: `${describe(row)} is not an object`, record };

    const key =
      idField !== undefined
        ? fieldOf(all, idField)
        : isPair
          ? row[0]
          : prefix + (position++).toString(36).padStart(6, "0");
    const id = textOf(key);
    const fault = faultOfId(key, id, idField);
    if (id === undefined || fault) return { reason: fault as string, record };

    const route = (routingField === undefined ? undefined : fieldOf(all, routingField)) ?? "";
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

/** Half a surrogate pair would be hashed here as it is, and stored by the node as something else. */
function textOf(value: unknown): string | undefined {
  if (typeof value === "string") return value.isWellFormed() ? value : undefined;
  return typeof value === "bigint" || Number.isFinite(value) ? String(value) : undefined;
}

function faultOfId(key: unknown, id: string | undefined, idField: string | undefined): string | undefined {
  if (key == null) return idField === undefined ? "it has no id" : `it has no "${idField}" to take its id from`;
  if (!id) return `its id is ${describe(key)}, and an id is a number, or valid text that is not empty`;
  const isLong = id.length * 3 > MAX_ID_BYTES && Buffer.byteLength(id) > MAX_ID_BYTES;
  return isLong ? `its id is longer than ${MAX_ID_BYTES} bytes` : undefined;
}
