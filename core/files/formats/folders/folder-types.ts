import { own } from "../../../base/codec/fields.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import {
  type ColumnType,
  decimalOf,
  type ScalarType,
  type Schema,
  WIDEST_INTEGER,
} from "../../../base/schema/types.ts";
import { folderValues } from "../../folder-columns.ts";
import type { InputFile } from "../../listing.ts";
import { evidenceOf, NO_EVIDENCE, typeOf } from "../schema/evidence.ts";
import { exactDecimal, unscaledOf } from "../schema/exact.ts";
import { numberIn, parserFor, TEXT_TYPES, type TextType } from "../schema/text-values.ts";

/** The columns that `key=value` folders give. */
export type FolderTypes = Record<string, ScalarType>;

const PARSED_AS: Record<string, TextType> = {
  [WIDEST_INTEGER]: "long",
  int: "long",
  float: "double",
  timestamp_ns: "timestamp",
};
/** The types that only say how to store a value in a file. */
const READ_AS: Record<string, ScalarType> = { uuid: "string", time: "string", timestamp_ntz: "timestamp" };

/**
 * One type for each over all the files: the one that the user has `given`, or else the one that their writer `stated`
 * if every folder's value is of it, or else as for a CSV column.
 */
export function inferFolderTypes(
  files: readonly InputFile[],
  given: Record<string, TextType>,
  stated: Schema = {},
): FolderTypes {
  const columns = new Map<string, Set<string | null>>();
  for (const [name, text] of files.flatMap(folderValues)) columns.set(name, (columns.get(name) ?? new Set()).add(text));
  const typeFor = (name: string, texts: string[]): ScalarType => {
    const written = own(stated, name);
    const type = (typeof written === "string" && READ_AS[written]) || written;
    const parse = type && folderParser(type);
    if (parse && texts.every((text) => parse(text) !== undefined)) return type as ScalarType;
    return inferredType(texts);
  };
  return Object.fromEntries(
    [...columns].map(([name, texts]) => [
      name,
      own(given, name) ??
        typeFor(
          name,
          [...texts].filter((t) => t !== null),
        ),
    ]),
  );
}

export function inferredType(texts: string[]): ScalarType {
  const proofs = texts.map((text) => (/^\s|\s$|^$|,/.test(text) ? 0 : evidenceOf(text, ",", ".")));
  const type = typeOf(proofs.reduce((a, b) => a & b, NO_EVIDENCE));
  // The folders 1.1 and 1.10 are not of one number.
  return type === "double" && new Set(texts.map(Number)).size < new Set(texts).size ? "string" : type;
}

export function folderColumns(file: InputFile, types: FolderTypes): [name: string, value: unknown][] {
  const texts = new Map(folderValues(file));
  return Object.entries(types).map(([name, type]) => {
    const text = texts.get(name) ?? null;
    const value = text === null ? null : folderParser(type)?.(text);
    if (value !== undefined) return [name, value];
    throw new LambentError(
      "input",
      `The folder ${name}=${text} above ${file.key} does not hold a ${type}. Change its type.`,
    );
  });
}

/** Undefined for a type that no folder's name can hold. */
export function folderParser(type: ColumnType): ((text: string) => unknown) | undefined {
  const decimal = decimalOf(type);
  if (type === "float" || type === "double") {
    return (text) => {
      const value = numberIn(text.replace(/^(-?)inf$/, "$1Infinity"), ".");
      return type === "float" && value !== undefined ? Math.fround(value) : value;
    };
  }
  if (!decimal) {
    const textType = textTypeOf(type as ScalarType);
    return TEXT_TYPES.includes(textType) ? parserFor(textType, ".") : undefined;
  }
  return (text) => {
    const unscaled = unscaledOf(text, decimal.scale);
    return unscaled === undefined ? undefined : exactDecimal(unscaled, decimal.precision, decimal.scale);
  };
}

/** How to parse the values of a type from text. */
export function textTypeOf(type: ScalarType): TextType {
  return PARSED_AS[type] ?? (type as TextType);
}
