import { isRecord } from "../../base/codec/fields.ts";
import { without } from "../../base/schema/types.ts";
import { withoutMembers } from "../../files/formats/json/members.ts";
import { parseJson } from "../../files/formats/json/parse.ts";
import { Verbatim } from "../../files/formats/json/verbatim.ts";
import { jsonOf } from "../../files/formats/json/writer.ts";
import { type Document, fieldOf } from "./fields.ts";
import type { EsMetadata } from "./source.ts";

/* What a write to a cluster and a snapshot both do to make a document of a row. */

export interface Outgoing {
  id: string;
  /** Where the id is from. Nobody gave a generated one, so whatever has it is an earlier attempt's copy. */
  idFrom: "key" | "field" | "generated";
  routing?: string;
  /** The index behind an alias or a data stream that has the document. */
  index?: string;
  /** One line of JSON. A delete has none. */
  source?: string;
  /** The row's own object. */
  fields?: Document;
}

/** How MongoDB's exports wrap the values that are used as ids. */
const WRAPPERS = ["$oid", "$uuid", "$numberLong", "$numberInt"];

/** A string that is the JSON of an object, with that object. */
export function parsedRow(text: string): Verbatim | undefined {
  try {
    const value = parseJson(text);
    // Half a surrogate pair survives only as an escape.
    return isRecord(value) ? new Verbatim(text.isWellFormed() ? text.trim() : jsonOf(value), value) : undefined;
  } catch {
    return undefined;
  }
}

/** What `esRDD` added to a document that it read with `metadata`. */
export function metadataIn(fields: Document | undefined): EsMetadata | undefined {
  const metadata = fields?._metadata as EsMetadata | undefined;
  return typeof metadata?._index === "string" && typeof metadata._id === "string" ? metadata : undefined;
}

/** The value of a field that is to be an id or a routing. */
export function keyIn(fields: Document | undefined, name: string): unknown {
  const value = fieldOf(fields, name);
  const [only, ...others] = isRecord(value) ? Object.keys(value) : [];
  return WRAPPERS.includes(only) && others.length === 0 ? (value as Document)[only] : value;
}

/**
 * The fields that are no part of the document. A node refuses an `_id` or a `_routing` inside one, so those go if they
 * have been used as what they name. Otherwise they stay and are refused, as dropping them would lose something.
 */
export function metadataNames(fields: Document, id: string, routing: string | undefined): string[] {
  const names: string[] = [];
  if (fields._id !== undefined && String(keyIn(fields, "_id")) === id) names.push("_id");
  if (fields._routing !== undefined && String(keyIn(fields, "_routing") ?? "") === (routing ?? ""))
    names.push("_routing");
  if (metadataIn(fields)) names.push("_metadata");
  return names;
}

/** A row that came as `text` keeps it, and so keeps its numbers as they were written. */
export function sourceOf(fields: Document, text: string | undefined, leftOut: string[]): string {
  if (text !== undefined) return leftOut.length > 0 ? withoutMembers(text, leftOut) : text;
  return jsonOf(leftOut.length > 0 ? without(fields as never, leftOut) : fields);
}
