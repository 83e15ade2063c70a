import { toJson } from "../codec/json.ts";
import { cannotTravel } from "../codec/kinds.ts";
import { LambentError } from "../errors/lambent-error.ts";
import type { InputFormat } from "../files/file-source.ts";
import type { OutputFormat } from "../files/output.ts";
import { pipe } from "../flow/flow.ts";
import { checkEncoding, decoderFor, detectEncoding, HEAD_BYTES } from "./encoding.ts";
import { readLines } from "./lines.ts";
import { wholeFiles } from "./whole-files.ts";

const CHUNK_CHARACTERS = 256 * 1024;

export function textInput(label?: string): InputFormat {
  const encoding = label === undefined ? undefined : checkEncoding(label);
  return {
    traits: [encoding],
    splittable: () => true,
    read: (reader, range, task, demand) => readLines(reader, range, task, demand, encoding),
  };
}

export function wholeTextInput(label?: string): InputFormat {
  const given = label === undefined ? undefined : checkEncoding(label);
  return wholeFiles([given], (bytes, name) => {
    const encoding = detectEncoding(bytes.subarray(0, HEAD_BYTES), name, given);
    const problem = `${name} is not valid ${encoding.name.toUpperCase()}. Name its encoding, as in { encoding: "windows-1252" }.`;
    const decode = decoderFor(encoding, () => new LambentError("input", problem));
    return decode(bytes.subarray(encoding.mark)) + decode();
  });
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
  return isData ? toJson(row) : String(row);
}

export const textOutput: OutputFormat<unknown> = {
  extension: "",
  encode(batches) {
    let text = "";
    const flush = (): Uint8Array[] => {
      const chunk = Buffer.from(text);
      text = "";
      return [chunk];
    };
    const add = (rows: unknown[]): Uint8Array[] => {
      text += `${rows.map(lineOf).join("\n")}\n`;
      return text.length < CHUNK_CHARACTERS ? [] : flush();
    };
    return pipe(batches, add, flush);
  },
};
