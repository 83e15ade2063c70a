import { isRecord } from "../../base/codec/fields.ts";
import { asPlainData } from "../../base/codec/instances.ts";
import { describe } from "../../base/errors/describe.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { type Document, idText } from "./fields.ts";
import { keyIn, metadataIn, metadataNames, type Outgoing, parsedRow, sourceOf } from "./outgoing.ts";

export const OPERATIONS = ["index", "create", "update", "upsert", "delete"] as const;

export type WriteOperation = (typeof OPERATIONS)[number];

/** A field's dotted name, or a function of the row. */
export type FromRow<T> = string | ((row: T) => string | number | bigint | undefined);

interface ItemOptions<T> {
  operation: WriteOperation;
  id?: FromRow<T>;
  routing?: FromRow<T>;
}

const NO_KEY = Symbol();

/** Turns the rows of one partition into items. A row with no id gets `idPrefix` and its position, in every attempt. */
export function itemMaker<T>({ operation, id, routing }: ItemOptions<T>, idPrefix: string): (row: T) => Outgoing {
  let position = 0;
  return (row) => {
    const [key, fields, text] = partsOf(asPlainData(row), operation, id !== undefined);
    const pick = (from: FromRow<T>): unknown => (typeof from === "string" ? keyIn(fields, from) : from(row));
    // `_id` is the document's own, wherever the row has it.
    const inRow = keyIn(fields, "_id");
    const wasRead = metadataIn(fields)?._id;
    // Several new documents may be made from one that was read, so its id is taken only for a change, or on request.
    const unkeyed = inRow ?? (operation === "index" || operation === "create" ? undefined : wasRead) ?? NO_KEY;
    const given =
      id === "_id"
        ? (inRow ?? (key === NO_KEY ? wasRead : key))
        : id !== undefined
          ? pick(id)
          : key === NO_KEY
            ? unkeyed
            : key;
    if (given === NO_KEY && operation !== "index" && operation !== "create") {
      const remedy = "Give the id option, or [id, document] pairs.";
      throw new LambentError("invalid", `saveToEs cannot ${operation} ${describe(row)} without an id. ${remedy}`);
    }
    const _id = given === NO_KEY ? idPrefix + (position++).toString(36) : textOf("id", given, row);
    const route = routing === undefined ? (keyIn(fields, "_routing") ?? undefined) : pick(routing);
    const routed = route === undefined && typeof routing !== "string" ? undefined : textOf("routing", route, row);
    return {
      id: _id,
      idFrom: given === NO_KEY ? "generated" : given === key ? "key" : "field",
      routing: routed,
      source: fields && operation !== "delete" ? sourceOf(fields, text, metadataNames(fields, _id, routed)) : undefined,
      fields,
    };
  };
}

/** The one or two lines of an item in a bulk request. */
export function linesOf({ id, routing, index, source }: Outgoing, operation: WriteOperation, withId = true): string {
  const action = operation === "upsert" ? "update" : operation;
  const head = JSON.stringify({
    [action]: {
      _index: index,
      _id: withId ? id : undefined,
      routing,
      retry_on_conflict: action === "update" ? 5 : undefined,
    },
  });
  if (action === "delete") return `${head}\n`;
  return `${head}\n${action === "update" ? `{"doc":${source},"doc_as_upsert":${operation === "upsert"}}` : source}\n`;
}

function partsOf(
  row: unknown,
  operation: WriteOperation,
  picksId: boolean,
): [key: unknown, fields?: Document, text?: string] {
  const [key, value] = Array.isArray(row) && row.length === 2 ? row : [NO_KEY, row];
  if (isRecord(value)) return [key, value];
  const parsed = typeof value === "string" && value.trimStart().startsWith("{") ? parsedRow(value) : undefined;
  if (operation === "delete" && key === NO_KEY && !(parsed && picksId)) return [value];
  if (parsed) return [key, parsed.value as Document, parsed.text];
  if (operation === "delete") return [key];
  const remedy = key === NO_KEY ? "" : " Name the value, as in mapValues((rank) => ({ rank })).";
  throw new LambentError(
    "invalid",
    `saveToEs needs objects, the JSON of objects, or [id, object] pairs, but met ${describe(row)}.${remedy}`,
  );
}

function textOf(what: string, value: unknown, row: unknown): string {
  const text = idText(value);
  if (text) return text;
  const expected = "a string that is not empty, or an exact integer";
  throw new LambentError(
    "invalid",
    `The ${what} of ${describe(row)} is ${describe(value)}. saveToEs needs ${expected}.`,
  );
}
