import { own } from "../codec/fields.ts";
import { LambentError } from "../errors/lambent-error.ts";
import { folderValues } from "../files/folder-columns.ts";
import type { InputFile } from "../files/listing.ts";
import { evidenceOf, NO_EVIDENCE, typeOf } from "./schema/evidence.ts";
import { parserFor, type TextType } from "./schema/text-values.ts";
import { type ScalarType, WIDEST_INTEGER } from "./schema/types.ts";

/** The columns that `key=value` folders give. */
export type FolderTypes = Record<string, ScalarType>;

/** One type for each over all the files, inferred as for a CSV column unless it is `given`. */
export function inferFolderTypes(files: readonly InputFile[], given: Record<string, TextType>): FolderTypes {
  const evidence = new Map<string, number>();
  for (const [name, text] of files.flatMap(folderValues)) {
    const proof = text === null ? NO_EVIDENCE : /^\s|\s$|^$|,/.test(text) ? 0 : evidenceOf(text, ",", ".");
    evidence.set(name, (evidence.get(name) ?? NO_EVIDENCE) & proof);
  }
  return Object.fromEntries([...evidence].map(([name, proof]) => [name, own(given, name) ?? typeOf(proof)]));
}

export function folderColumns(file: InputFile, types: FolderTypes): [name: string, value: unknown][] {
  const texts = new Map(folderValues(file));
  return Object.entries(types).map(([name, type]) => {
    const text = texts.get(name) ?? null;
    const value = text === null ? null : parserFor(textTypeOf(type), ".")(text);
    if (value !== undefined) return [name, value];
    throw new LambentError(
      "input",
      `The folder ${name}=${text} above ${file.key} does not hold a ${type}. Change its type.`,
    );
  });
}

/** How to parse the values of a type that was inferred from text. */
export function textTypeOf(type: ScalarType): TextType {
  return type === WIDEST_INTEGER ? "long" : (type as TextType);
}
