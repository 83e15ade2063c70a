import type { TableDescription, WriteRequest } from "@aws-sdk/client-dynamodb";
import { NonRetryableError } from "../../index.ts";
import { described, identityOf, Misfit, sizeOf, toItem, valueSize } from "./attributes.ts";

/** One of the attributes of a table's key. */
export interface KeyPart {
  name: string;
  type: "S" | "N" | "B";
  mostBytes: number;
}

export interface Pending {
  /** Equal for two rows if DynamoDB would take them for one item. */
  identity: string;
  /** For messages. */
  key: object;
  request: WriteRequest;
  bytes: number;
}

export const MOST_ITEM_BYTES = 400 * 1024;
const TYPE_NAMES = { S: "text", N: "a number", B: "bytes" };

export function keyOf({ KeySchema = [], AttributeDefinitions = [] }: TableDescription): KeyPart[] {
  return KeySchema.map(({ AttributeName: name, KeyType }) => ({
    name: name as string,
    type: AttributeDefinitions.find(({ AttributeName }) => AttributeName === name)?.AttributeType as KeyPart["type"],
    mostBytes: KeyType === "HASH" ? 2048 : 1024,
  }));
}

/** DynamoDB refuses a whole batch for one bad item and does not say which, so each is checked here. */
export function requestFor(given: unknown, table: string, parts: KeyPart[], deletes: boolean): Pending {
  const { toJSON } = Object(given);
  const row = typeof toJSON === "function" ? toJSON.call(given) : given;
  if (typeof row !== "object" || row === null || Symbol.iterator in row)
    throw new NonRetryableError(
      `The items of ${table} must be objects, and one is ${described(given)}. Name its attributes first, with map.`,
    );
  const key = Object.fromEntries(parts.map(({ name }) => [name, row[name]]));
  const refuse = (problem: string, item: object = key): never => {
    throw new NonRetryableError(
      `${table} cannot take the item ${described(item)}: ${problem}. Other items stay written.`,
    );
  };
  try {
    const Item = toItem(deletes ? key : row);
    for (const { name, type, mostBytes } of parts) {
      if (Item[name]?.[type] === undefined) refuse(`its key needs "${name}" to be ${TYPE_NAMES[type]}`, row);
      const size = valueSize(Item[name]);
      if (size === 0 || size > mostBytes)
        refuse(`"${name}" has ${size} bytes, and that part of a key has 1 to ${mostBytes}`);
    }
    const bytes = sizeOf(Item);
    if (bytes > MOST_ITEM_BYTES) {
      const [largest] = Object.entries(Item).reduce((a, b) => (valueSize(a[1]) >= valueSize(b[1]) ? a : b));
      refuse(`it has ${bytes} bytes, and the limit is ${MOST_ITEM_BYTES}. Its largest attribute is "${largest}"`);
    }
    const identity = JSON.stringify(parts.map(({ name }) => identityOf(Item[name])));
    return { identity, key, bytes, request: deletes ? { DeleteRequest: { Key: Item } } : { PutRequest: { Item } } };
  } catch (error) {
    if (error instanceof Misfit) refuse(`"${error.path.slice(0, 8).join(".")}" ${error.message}`);
    throw error;
  }
}
