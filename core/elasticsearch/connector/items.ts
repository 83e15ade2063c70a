import { isRecord } from "../../codec/fields.ts";
import { asPlainData } from "../../codec/instances.ts";
import { describe } from "../../errors/describe.ts";
import { LambentError } from "../../errors/lambent-error.ts";
import { parseJson } from "../../formats/json/parse.ts";
import { jsonOf } from "../../formats/json/writer.ts";
import { type Document, fieldOf, idText } from "./fields.ts";

export const OPERATIONS = ["index", "create", "update", "upsert", "delete"] as const;

export type WriteOperation = (typeof OPERATIONS)[number];

/** A field's dotted name, or a function of the row. */
export type FromRow<T> = string | ((row: T) => string | number | bigint | undefined);

/** One document's part of a bulk request. */
export interface Item {
  id: string;
  routing?: string;
  /** Its one or two lines. */
  text: string;
  /** Nobody gave its id, so whatever has that id is an earlier attempt's copy of it. */
  generated: boolean;
}

interface ItemOptions<T> {
  operation: WriteOperation;
  id?: FromRow<T>;
  routing?: FromRow<T>;
}

/** Turns the rows of one partition into items. A row with no id gets `idPrefix` and its position, in every attempt. */
export function itemMaker<T>({ operation, id, routing }: ItemOptions<T>, idPrefix: string): (row: T) => Item {
  const action = operation === "upsert" ? "update" : operation;
  let position = 0;
  return (row) => {
    const [key, given] = partsOf(asPlainData(row), operation);
    const pick = (from: FromRow<T>): unknown => (typeof from === "string" ? fieldOf(given, from) : from(row));
    const generated = id === undefined && key === NO_KEY;
    if (generated && action !== "index" && action !== "create") {
      const remedy = "Give the id option, or [id, document] pairs.";
      throw new LambentError("invalid", `saveToEs cannot ${operation} ${describe(row)} without an id. ${remedy}`);
    }
    const _id = generated ? idPrefix + (position++).toString(36) : textOf("id", id === undefined ? key : pick(id), row);
    // What esRDD added is no part of the document, but its routing is needed to find the document again.
    const metadata = given?._metadata as Document | undefined;
    const wasRead = typeof metadata?._index === "string" && typeof metadata._id === "string";
    const route = routing === undefined ? (wasRead ? metadata._routing : undefined) : pick(routing);
    const routed = route === undefined && typeof routing !== "string" ? undefined : textOf("routing", route, row);

    const head = JSON.stringify({
      [action]: { _id, routing: routed, retry_on_conflict: action === "update" ? 5 : undefined },
    });
    if (action === "delete") return { id: _id, routing: routed, generated, text: `${head}\n` };
    const source = jsonOf(wasRead ? { ...given, _metadata: undefined } : given);
    const body = action === "update" ? `{"doc":${source},"doc_as_upsert":${operation === "upsert"}}` : source;
    return { id: _id, routing: routed, generated, text: `${head}\n${body}\n` };
  };
}

const NO_KEY = Symbol();

function partsOf(row: unknown, operation: WriteOperation): [key: unknown, document?: Document] {
  const [key, value] = Array.isArray(row) && row.length === 2 ? row : [NO_KEY, row];
  if (operation === "delete" && !isRecord(value)) return [key === NO_KEY ? value : key];
  const document = typeof value === "string" ? parsed(value) : value;
  if (isRecord(document)) return [key, document];
  const remedy = key === NO_KEY ? "" : " Name the value, as in mapValues((rank) => ({ rank })).";
  throw new LambentError(
    "invalid",
    `saveToEs needs objects, the JSON of objects, or [id, object] pairs, but met ${describe(row)}.${remedy}`,
  );
}

function parsed(text: string): unknown {
  try {
    return parseJson(text);
  } catch {
    return undefined;
  }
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
