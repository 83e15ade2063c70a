import { describeBytes } from "../../../base/errors/describe.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import type { Files } from "../../../base/ports/paths.ts";
import { ANY_UNICODE, decodeWhole } from "../../../files/formats/encoding.ts";
import { parseJson } from "../../../files/formats/json/parse.ts";
import type { EsSnapshotOptions } from "../options.ts";
import { type Definition, toDefinition } from "./definition.ts";

/** Room for long lists of synonyms. It travels in every builder's task message. */
const MAX_BYTES = 16 << 20;

/** The JSON in a mapping file. */
export async function readMappingFile(files: Files, file: string): Promise<unknown> {
  const path = files.parse(file);
  const [store, name] = [await files.store(path), files.show(path)];
  const size = (await store.stat(path.key))?.size ?? 0;
  if (size > MAX_BYTES) {
    const limit = `a mapping file may have ${describeBytes(MAX_BYTES)}`;
    throw new LambentError("limit", `${name} has ${describeBytes(size)}, and ${limit}. Check the path.`);
  }
  const bytes = await store.get(path.key);
  if (!bytes) throw new LambentError("input", `There is no mapping file at ${name}. Check the path.`);

  const text = decodeWhole(bytes, name, ANY_UNICODE, "Save it as UTF-8.");
  try {
    return parseJson(text);
  } catch (error) {
    const { message } = error as Error;
    const position = /position (\d+)/.exec(message)?.[1];
    const line = position === undefined ? "" : `:${text.slice(0, Number(position)).split(/\r\n?|\n/).length}`;
    const reason = message.replace(/\s+/g, " ");
    const remedy = "A mapping file is one JSON object, with no comments and no request line.";
    throw new LambentError("input", `${name}${line}: not valid JSON: ${reason}. ${remedy}`);
  }
}

/** The index that a build's options describe. */
export async function loadDefinition(
  files: Files,
  { mapping = {}, index, type }: Pick<EsSnapshotOptions, "mapping" | "index" | "type">,
): Promise<Definition> {
  return typeof mapping === "string"
    ? toDefinition(await readMappingFile(files, mapping), files.show(files.parse(mapping)), index, type)
    : toDefinition(mapping, "The mapping", index, type);
}
