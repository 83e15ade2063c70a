import { describe } from "../base/errors/describe.ts";
import { LambentError } from "../base/errors/lambent-error.ts";
import type { ScalarType } from "../base/schema/types.ts";
import type { InputFile } from "./listing.ts";

/* Columns kept in the names of folders, as `year=2025/city=Oslo`, spelt as Hive and Spark spell them. */

const NULL = "__HIVE_DEFAULT_PARTITION__";
const MAX_NAME_BYTES = 255;
/** What a path, a glob or a list of paths would read as something else, and what Windows forbids. */
const UNSAFE = /[\p{Cc}"#%'*,/:<=>?[\\\]^{|}]|[. ]$/gu;
const DAY_MS = 86_400_000;
/** Each can hold the values of those before it. */
const LADDERS: ScalarType[][] = [
  ["long", "double"],
  ["long", "decimal(38,0)"],
  ["date", "timestamp"],
];

/** The columns in the folders between the path that the user gave and this file. */
export function folderValues({
  key,
  root = key.length,
  shared,
}: Pick<InputFile, "key" | "root" | "shared">): [name: string, text: string | null][] {
  if (shared) return shared;
  return key
    .slice(root)
    .split("/")
    .slice(0, -1)
    .flatMap((folder) => {
      const cut = folder.indexOf("=");
      const text = folder.slice(cut + 1);
      return cut < 1 ? [] : [[unescaped(folder.slice(0, cut)), text === NULL ? null : unescaped(text)]];
    });
}

export function folderName(column: string, value: unknown): string {
  const text = value instanceof Date ? value.toJSON()?.replace("T00:00:00.000Z", "") : value;
  const refuse = (why: string): LambentError =>
    new LambentError("invalid", `partitionBy met ${describe(value)} in "${column}", ${why}. Map it to a short name.`);
  if (value !== null && (typeof text === "object" || typeof text === "function")) throw refuse("which is no name");
  const spelt = text === NULL ? percent("_") + NULL.slice(1) : String(text ?? NULL).replace(UNSAFE, percent);
  // Readers pass over a name that starts with a dot.
  const name = `${column.replace(UNSAFE, percent).replace(/^\./, percent)}=${spelt}`;
  if (Buffer.byteLength(name) > MAX_NAME_BYTES) throw refuse("which is too long for the name of a folder");
  return name;
}

export function folderTypeOf(value: unknown): ScalarType {
  if (value instanceof Date) return value.getTime() % DAY_MS === 0 ? "date" : "timestamp";
  if (typeof value === "bigint") return BigInt.asIntN(64, value) === value ? "long" : "decimal(38,0)";
  if (typeof value === "number") return Number.isSafeInteger(value) ? "long" : "double";
  return typeof value === "boolean" ? "boolean" : typeof value === "string" ? "string" : "null";
}

/** Values of different kinds are text. */
export function widerFolderType(a: ScalarType, b: ScalarType): ScalarType {
  if (a === b || a === "null" || b === "null") return a === "null" ? b : a;
  return LADDERS.find((ladder) => ladder.includes(a) && ladder.includes(b))?.[1] ?? "string";
}

function percent(character: string): string {
  return Buffer.from(character).toString("hex").toUpperCase().replace(/../g, "%$&");
}

/** A `%` that starts no escape is itself. */
export function unescaped(text: string): string {
  return text.replace(/(%[0-9a-f]{2})+/gi, (run) => {
    try {
      return decodeURIComponent(run);
    } catch {
      return run;
    }
  });
}
