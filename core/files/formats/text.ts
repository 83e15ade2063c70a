import { asData } from "../../base/codec/instances.ts";
import { toJson } from "../../base/codec/json.ts";
import { cannotTravel } from "../../base/codec/kinds.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { type Batches, type Flow, pipe } from "../../base/streams/flow.ts";
import { looksPlain } from "../compression/codecs.ts";
import type { InputFormat } from "../file-source.ts";
import type { OutputFormat } from "../output.ts";
import { checkEncoding, decodeWhole, NAME_THE_ENCODING } from "./encoding.ts";
import { selectionFor } from "./folders/selection.ts";
import { splitLines } from "./lines.ts";
import { TextFile } from "./text-file.ts";
import { wholeFiles } from "./whole-files.ts";

const CHUNK_CHARACTERS = 256 * 1024;

export function textInput(label?: string): InputFormat {
  const encoding = checkEncoding(label);
  return {
    ...selectionFor("text"),
    traits: [encoding],
    splittable: looksPlain,
    async read(reader, range, task, hints) {
      const file = await TextFile.open(reader, task, encoding);
      const span = await file.span(range);
      return splitLines(await file.text(span, hints), file.place(span[0]));
    },
  };
}

export function wholeTextInput(label?: string): InputFormat {
  const given = checkEncoding(label);
  return wholeFiles([given], (bytes, name) => decodeWhole(bytes, name, given, NAME_THE_ENCODING), { asText: true });
}

/** A string is itself, other primitives and objects with a `toString` of their own use that, and the rest are JSON. */
export function lineOf(row: unknown): string {
  if (typeof row === "string") return row;
  if (row === null || row === undefined) {
    throw new LambentError("invalid", `A row is ${row}, which has no form as a line of text. Filter or map it first.`);
  }
  if (typeof row === "function" || row instanceof Promise) throw cannotTravel(row);
  if (row instanceof Date) return row.toJSON();
  const isData = typeof row === "object" && (Symbol.iterator in row || !row.toString || row.toString === {}.toString);
  if (!isData) return String(row);
  const data = asData(row);
  return typeof data === "string" ? data : toJson(data, { strict: true });
}

/** A line for each row, after the text `first`. */
export function encodeLines<T>(batches: Batches<T>, line: (row: T) => string, first = ""): Flow<Uint8Array> {
  let text = first;
  const flush = (): Uint8Array[] => {
    const chunk = Buffer.from(text);
    text = "";
    return [chunk];
  };
  const add = (rows: T[]): Uint8Array[] => {
    if (rows.length > 0) text += `${rows.map((row) => line(row)).join("\n")}\n`;
    return text.length < CHUNK_CHARACTERS ? [] : flush();
  };
  return pipe(batches, add, flush);
}

export const textOutput: OutputFormat<unknown> = { extension: "", encode: (batches) => encodeLines(batches, lineOf) };
