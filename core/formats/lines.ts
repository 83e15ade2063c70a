import { spool } from "../blocks/block-reader.ts";
import { describeBytes } from "../errors/describe.ts";
import { LambentError } from "../errors/lambent-error.ts";
import type { FileReader } from "../files/file-reader.ts";
import type { FileRange } from "../files/splitting.ts";
import { type Batches, type Flow, pipe } from "../flow/flow.ts";
import type { Demand, Task } from "../lineage/task.ts";
import { decoderFor, detectEncoding, type Encoding, HEAD_BYTES } from "./encoding.ts";

export const MAX_LINE_BYTES = 64 << 20;
/** Bytes decoded at a time: small enough for the text to die young, in the processor's cache. */
const WINDOW = 32 * 1024;
const FIRST_PROBE = 4096;
/** A whole file up to this size is fetched by the same request that finds its encoding. */
const SMALL_FILE = 256 * 1024;
const LF = 10;
const CR = 13;
const LINE_END = /\r\n?|\n/;

/** The lines that start inside a range of a file. LF, CR and CRLF all end a line. */
export async function readLines(
  reader: FileReader,
  { start, end }: FileRange,
  task: Task,
  demand: Demand,
  given?: string,
): Promise<Batches<string>> {
  const small = start === 0 && end === reader.file.size && end <= SMALL_FILE;
  const head = await reader.read(0, small ? end : HEAD_BYTES);
  const encoding = detectEncoding(head.subarray(0, HEAD_BYTES), reader.name, given);
  const [from, to] = await Promise.all([start, end].map((offset) => lineStart(reader, encoding, offset)));
  const chunks = small ? [head.subarray(from)] : reader.stream(from, to, demand.rows !== undefined);
  const place = (line: number): string =>
    start === 0 ? `${reader.name}:${line}` : `${reader.name}, on line ${line} after byte ${from},`;
  return splitLines(demand.sync ? await spool(chunks, task) : chunks, encoding, place);
}

/** The first offset, from `offset` on, at which a line starts. Neighbouring ranges agree on it, so no line is lost. */
async function lineStart(reader: FileReader, { name, unit, mark }: Encoding, offset: number): Promise<number> {
  const { size } = reader.file;
  if (offset <= mark) return mark;
  let from = Math.ceil(offset / unit) * unit - unit;
  for (let length = FIRST_PROBE; offset < size && from < size; from += length, length = Math.min(length * 4, 4 << 20)) {
    if (from - offset > MAX_LINE_BYTES) throw tooLong(`${reader.name}, near byte ${offset},`);
    // One unit more, to see whether an LF follows a final CR.
    const bytes = await reader.read(from, from + length + unit);
    const [low, high] = name === "utf-16be" ? [1, 0] : [0, 1];
    const unitAt = (at: number): number => (unit === 1 ? bytes[at] : bytes[at + low] + 256 * bytes[at + high]);
    for (let at = 0; at < Math.min(length, bytes.length); at += unit) {
      if (unitAt(at) === LF || (unitAt(at) === CR && unitAt(at + unit) !== LF)) return from + at + unit;
    }
  }
  return size;
}

/** `place` says where a line is, for errors. */
export function splitLines(
  chunks: Flow<Uint8Array>,
  encoding: Encoding,
  place: (line: number) => string,
): Batches<string> {
  let finished = 0;
  let unfinished = "";
  let afterCr = false;
  const decode = decoderFor(encoding, (before) => {
    const where = place(finished + before.split(LINE_END).length);
    const remedy = 'Name its encoding, as in { encoding: "windows-1252" }, or leave it out if it is not text.';
    return new LambentError("input", `${where} is not valid ${encoding.name.toUpperCase()}. ${remedy}`);
  });
  const split = (decoded: string): string[][] => {
    const text = afterCr && decoded.startsWith("\n") ? decoded.slice(1) : decoded;
    if (decoded !== "") afterCr = decoded.endsWith("\r");
    const lines = text.includes("\r") ? text.split(LINE_END) : text.split("\n");
    lines[0] = unfinished + lines[0];
    if (lines[0].length > MAX_LINE_BYTES) throw tooLong(place(finished + 1));
    unfinished = lines.pop() as string;
    finished += lines.length;
    return lines.length > 0 ? [lines] : [];
  };
  return pipe(
    chunks,
    function* (chunk) {
      for (let at = 0; at < chunk.length; at += WINDOW) yield* split(decode(chunk.subarray(at, at + WINDOW)));
    },
    () => [...split(decode()), ...(unfinished === "" ? [] : [[unfinished]])],
  );
}

function tooLong(where: string): LambentError {
  const limit = describeBytes(MAX_LINE_BYTES);
  return new LambentError(
    "limit",
    `${where} has a line longer than ${limit}. Check that it is text, with line breaks.`,
  );
}
