import { isUtf8 } from "node:buffer";
import type { RangeReader } from "../file-reader.ts";
import { signatureOf } from "../signatures.ts";
import { HEAD_BYTES } from "./encoding.ts";
import { BadFile } from "./schema-survey.ts";

/** The error for a file that is not what its binary reader `expected`. It says what the file is instead, if that shows. */
export async function notOfFormat(reader: RangeReader, expected: string, extension: string): Promise<BadFile> {
  const head = await reader.read(0, HEAD_BYTES);
  const found = signatureOf(head, reader.name);
  if (found && found.name !== expected) {
    return new BadFile(`${reader.name} is not ${expected}, but ${found.name}. ${found.remedy}.`);
  }
  const isText = head.length > 0 && !head.includes(0) && isUtf8(head.subarray(0, -3));
  const remedy = `Leave it out, with a path such as "folder/*.${extension}".`;
  return new BadFile(`${reader.name} is not ${expected}, ${isText ? "but text" : "or is cut short"}. ${remedy}`);
}
