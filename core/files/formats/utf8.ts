import { isUtf8 } from "node:buffer";

/** The string in some bytes of a binary file. Throws if they are not UTF-8. */
export function textOf(bytes: Buffer, start = 0, end = bytes.length): string {
  const text = bytes.toString("utf8", start, end);
  if (text.includes("\ufffd") && !isUtf8(bytes.subarray(start, end))) throw new Error("a string is not valid UTF-8");
  return text;
}
