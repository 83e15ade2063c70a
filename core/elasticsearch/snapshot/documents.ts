import { isRecord } from "../../base/codec/fields.ts";
import { asPlainData } from "../../base/codec/instances.ts";
import { sha256 } from "../../base/codec/sha256.ts";
import { describe, describeBytes } from "../../base/errors/describe.ts";
import { without } from "../../base/schema/types.ts";
import { Verbatim } from "../../files/formats/json/verbatim.ts";
import { jsonOf } from "../../files/formats/json/writer.ts";
import { MAX_ID_BYTES } from "../connector/fields.ts";
import { keyIn, metadataNames, type Outgoing, parsedRow, sourceOf } from "../connector/outgoing.ts";
import { Exported } from "./input/exports.ts";

export interface Document extends Outgoing {
  /** The fields of its source. */
  indexed?: Record<string, unknown>;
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

/** A row's parts. `key` is the id that came beside the document, if one did. */
interface Parts {
  key?: { id: unknown };
  value: unknown;
  text?: string;
}

/** A node takes requests of 100 MB. */
const MAX_SOURCE_BYTES = 99 << 20;

/** Makes a document of each row of a partition, in turn. A generated id follows from the index and the row's place. */
export function documentMaker(identity: Identity, partition: number): (row: unknown) => Document | Reject {
  const { index, idField, routingField } = identity;
  const prefix = `${sha256(index, 8)}-${partition.toString(36)}-`;
  let position = 0;

  return (row) => {
    if (row instanceof Verbatim && row.fault) return { ...row.fault, record: row.text };
    const { key, value, text } = partsOf(row);
    const refused = (reason: string, id?: string): Reject => ({
      ...(id && { id }),
      reason,
      record: text ?? jsonOf(value),
    });
    const isDelete = row instanceof Exported && row.deletes;
    if (!isDelete && !isRecord(value)) return refused(`${describe(value)} is not an object`);
    const fields = isDelete ? undefined : (value as Record<string, unknown>);

    const isOwn = idField === "_id" ? fields?._id === undefined : idField === undefined || isDelete;
    const idFrom = isOwn && key ? "key" : idField !== undefined || fields?._id !== undefined ? "field" : "generated";
    const given =
      idFrom === "key"
        ? key?.id
        : idFrom === "field"
          ? keyIn(fields, idField ?? "_id")
          : prefix + (position++).toString(36).padStart(6, "0");
    const id = textOf(given);
    const fault = faultOfId(given, id, idField);
    if (id === undefined || fault) return refused(fault as string);

    const isBeside = row instanceof Exported && (routingField === undefined || routingField === "_routing" || isDelete);
    const route = keyIn(fields, routingField ?? "_routing") ?? (isBeside ? row.routing : undefined) ?? "";
    const routing = textOf(route);
    if (routing === undefined) {
      return refused(`its "${routingField ?? "_routing"}" is ${describe(route)}, and routing is text or a number`, id);
    }
    if (!fields) return { id, idFrom, routing: routing || undefined };
    const leftOut = metadataNames(fields, id, routing);
    const source = sourceOf(fields, text, leftOut);
    if (source.length * 3 > MAX_SOURCE_BYTES && Buffer.byteLength(source) > MAX_SOURCE_BYTES) {
      return refused(`it is larger than ${describeBytes(MAX_SOURCE_BYTES)}`, id);
    }
    const indexed = leftOut.length > 0 ? without(fields as never, leftOut) : fields;
    return { id, idFrom, routing: routing || undefined, source, fields, indexed };
  };
}

function partsOf(given: unknown): Parts {
  if (given instanceof Exported)
    return { key: given.id === undefined ? undefined : given, value: given.value, text: given.text };
  if (given instanceof Verbatim) return given;
  const row = asPlainData(given);
  const parse = (value: unknown): Parts => (typeof value === "string" && parsedRow(value)) || { value };
  const second = Array.isArray(row) && row.length === 2 ? parse(row[1]) : undefined;
  return second && isRecord(second.value) ? { ...second, key: { id: (row as unknown[])[0] } } : parse(row);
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
