/* DynamoDB's attribute values, to and from JavaScript's. No number is ever rounded. */

import { inspect } from "node:util";
import type { AttributeValue } from "@aws-sdk/client-dynamodb";
import { NonRetryableError, parseExactJson, RawJson } from "../../index.ts";

export type Attributes = Record<string, AttributeValue>;

const MOST_DIGITS = 38;
const MOST_LEVELS = 32;
const NUMBER = /^([-+]?)(\d*)\.?(\d*)(?:e([-+]?\d+))?$/i;

export const described = (value: unknown): string =>
  inspect(value, { depth: 1, breakLength: Infinity, maxArrayLength: 3, maxStringLength: 80 }).slice(0, 300);

/** The number is `0.digits` times ten to the `exponent`. Zero has no digits. */
function partsOf(text: string): { sign: string; digits: string; exponent: number } | undefined {
  const [, sign, whole, fraction, power = 0] = NUMBER.exec(text) ?? [];
  if (!whole && !fraction) return undefined;
  const significant = (whole + fraction).replace(/^0+/, "");
  const exponent = significant.length - fraction.length + Number(power);
  let end = significant.length;
  while (significant[end - 1] === "0") end--;
  return { sign: sign === "-" ? "-" : "", digits: significant.slice(0, end), exponent };
}

/** One spelling for each number, with no exponent. `text` must be in DynamoDB's range. */
function plain(text: string): string {
  const { sign, digits, exponent } = partsOf(text) as NonNullable<ReturnType<typeof partsOf>>;
  if (digits === "") return "0";
  if (exponent <= 0) return `${sign}0.${"0".repeat(-exponent)}${digits}`;
  const fraction = digits.slice(exponent);
  return sign + digits.slice(0, exponent).padEnd(exponent, "0") + (fraction && `.${fraction}`);
}

const numberOf = (text: string): unknown =>
  text.length <= 15 && !/e/i.test(text) ? Number(text) : parseExactJson(plain(text));

/** An export has bytes in base64. */
const bytesOf = (value: Uint8Array | string): Uint8Array =>
  new Uint8Array(typeof value === "string" ? Buffer.from(value, "base64") : value);

function fromAttribute(value: AttributeValue): unknown {
  if (value.S !== undefined) return value.S;
  if (value.N !== undefined) return numberOf(value.N);
  if (value.BOOL !== undefined) return value.BOOL;
  if (value.M) return fromItem(value.M);
  if (value.L) return value.L.map(fromAttribute);
  if (value.B !== undefined) return bytesOf(value.B);
  if (value.SS) return new Set(value.SS);
  if (value.NS) return new Set(value.NS.map(numberOf));
  if (value.BS) return new Set(value.BS.map(bytesOf));
  if (value.NULL) return null;
  throw new NonRetryableError(`${described(value)} is not one of DynamoDB's attribute values.`);
}

export function fromItem(item: Attributes): Record<string, unknown> {
  return Object.fromEntries(Object.entries(item).map(([name, value]) => [name, fromAttribute(value)]));
}

/** A value that DynamoDB cannot hold. */
export class Misfit extends Error {
  readonly path: string[] = [];
}

function toNumber(value: number | bigint | RawJson): string {
  const parts = partsOf(String(value));
  if (!parts) throw new Misfit(`is ${value}, which is not a number that DynamoDB has`);
  const { digits, exponent } = parts;
  if (digits.length > MOST_DIGITS || (digits !== "" && (exponent > 126 || exponent < -129)))
    throw new Misfit(
      `is ${described(value)}, and a number has at most ${MOST_DIGITS} digits and lies between 1e-130 and 1e126`,
    );
  return plain(String(value));
}

function toText(value: string): string {
  if (!value.isWellFormed()) throw new Misfit("has half a character, which UTF-8 cannot hold");
  return value;
}

export const identityOf = ({ S, N, B }: AttributeValue): string => S ?? N ?? Buffer.from(B ?? []).toString("base64");

function toSet(set: Set<unknown>): AttributeValue {
  // 1 and 1n are one member there, and so are two arrays of the same bytes.
  const members = [...set].map((member) => toAttribute(member));
  const [type, ...others] = new Set(members.map((member) => Object.keys(member)[0]));
  if (type === undefined) throw new Misfit("is an empty Set, which DynamoDB does not have. Leave it out");
  if (others.length > 0 || !["S", "N", "B"].includes(type))
    throw new Misfit("is a Set that is not all text, all numbers or all bytes");
  const distinct = new Map(members.map((member) => [identityOf(member), Object.values(member)[0]]));
  return { [`${type}S`]: [...distinct.values()] } as unknown as AttributeValue;
}

export function toAttribute(value: unknown, level = 1): AttributeValue {
  if (value === null || value === undefined) return { NULL: true };
  if (typeof value === "string") return { S: toText(value) };
  if (typeof value === "boolean") return { BOOL: value };
  if (typeof value === "number" || typeof value === "bigint") return { N: toNumber(value) };
  if (value instanceof RawJson)
    return partsOf(value.text) ? { N: toNumber(value) } : toAttribute(parseExactJson(value.text.trim()), level);
  if (value instanceof Uint8Array) return { B: value };
  if (value instanceof Set) return toSet(value);
  if (level > MOST_LEVELS) throw new Misfit(`is nested more than ${MOST_LEVELS} levels deep`);
  const { toJSON } = Object(value);
  if (value instanceof Date && Number.isNaN(value.getTime())) throw new Misfit("is an invalid Date");
  if (typeof toJSON === "function") return toAttribute(toJSON.call(value), level + 1);
  if (typeof value !== "object" || value instanceof Promise)
    throw new Misfit(`is ${described(value)}, which is not data`);
  if (value instanceof Map || !(Symbol.iterator in value)) return { M: toItem(value, level + 1) };
  return { L: Array.from(value as Iterable<unknown>, (item) => toAttribute(item, level + 1)) };
}

/** A field that is undefined is left out. */
export function toItem(fields: object, level = 1): Attributes {
  const entries = (fields instanceof Map ? [...fields] : Object.entries(fields)).filter(
    ([, value]) => value !== undefined,
  );
  return Object.fromEntries(
    entries.map(([name, value]) => {
      try {
        if (typeof name !== "string") throw new Misfit("is a key of a Map, and only text can be");
        return [name, toAttribute(value, level)];
      } catch (error) {
        if (error instanceof Misfit) error.path.unshift(String(name));
        throw error;
      }
    }),
  );
}

/** By DynamoDB's own rules, in which a number's size is approximate. */
export function sizeOf(item: Attributes): number {
  return total(Object.entries(item), ([name, value]) => Buffer.byteLength(name) + valueSize(value));
}

const total = <T>(items: T[], size: (item: T) => number): number => items.reduce((sum, item) => sum + size(item), 0);
const numberSize = (text: string): number => Math.ceil((partsOf(text)?.digits.length ?? 0) / 2) + 1;

export function valueSize({ S, N, B, M, L, SS, NS, BS }: AttributeValue): number {
  if (S !== undefined) return Buffer.byteLength(S);
  if (N !== undefined) return numberSize(N);
  if (M) return 3 + Object.keys(M).length + sizeOf(M);
  if (L) return 3 + L.length + total(L, valueSize);
  if (SS) return total(SS, (text) => Buffer.byteLength(text));
  if (NS) return total(NS, numberSize);
  return BS ? total(BS, ({ length }) => length) : (B?.length ?? 1);
}
