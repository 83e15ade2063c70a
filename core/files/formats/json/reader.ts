import { expectArgument } from "../../../base/errors/arguments.ts";
import { pipe } from "../../../base/streams/flow.ts";
import type { Task } from "../../../engine/lineage/task.ts";
import { looksPlain, PACKED_NAME } from "../../compression/codecs.ts";
import type { FileReader } from "../../file-reader.ts";
import { ANY_UNICODE, checkEncoding } from "../encoding.ts";
import { linesOf, wholeLines } from "../lines.ts";
import type { RecordFormat, RecordOptions } from "../records.ts";
import { TextFile } from "../text-file.ts";
import { knownLineTest } from "./known-lines.ts";
import { parseJson } from "./parse.ts";
import { JsonScanner, objectsIn } from "./scanner.ts";
import { ShapedLines } from "./shaped-lines.ts";
import { Verbatim } from "./verbatim.ts";

export interface JsonOptions extends RecordOptions {
  /** Such as `"windows-1252"`, for files with no byte-order mark that are not Unicode. */
  encoding?: string;
  /** True for one array, or objects that span lines; false for a record to a line. Left out, each file's start tells. */
  multiLine?: boolean;
  /** The field whose items are the records, for files that wrap those in an object, as CloudTrail does in `"Records"`. */
  records?: string;
}

const OPENING_BYTES = 64 * 1024;
/** Firehose may write a whole file as one line. No record of its is this long, and few first lines of other files are. */
const LONG_LINE_BYTES = 4 << 20;
/** A longer stretch holds a huge line, which is not worth a copy. */
const LONGEST_SHAPED = 1 << 20;
const NOT_JSON = "The file does not start as JSON does. Read it with sc.textFile or sc.csvFile, or leave it out.";
const LINES_NAME = /\.(jsonl|ndjson)$/i;

/** With `verbatim` the rows are `Verbatim`s: those that parse, or "all", faulty ones included. */
export function jsonFormat(
  { encoding: label, multiLine, records }: JsonOptions,
  verbatim?: "valid" | "all",
): RecordFormat<undefined> {
  const encoding = checkEncoding(label) ?? ANY_UNICODE;
  const isField = records === undefined || (typeof records === "string" && multiLine !== false);
  expectArgument(isField, "jsonFile", "records to be the name of a field, without multiLine: false", records);
  return {
    kind: "json",
    traits: [encoding, multiLine, records],
    splittable: (file) => !multiLine && records === undefined && looksPlain(file),
    async read({ reader, range, task, hints, screen }) {
      const { file, opening, spansLines } = await openJson(reader, task, { encoding: label, multiLine, records });
      const remedy = /^\s*[[{]/m.test(opening.text) ? undefined : NOT_JSON;
      const span = spansLines ? file.undivided(range) : await file.span(range);
      const [texts, place] = [await file.text(span, hints), file.place(span[0])];

      const shaped = new ShapedLines(hints.fields);
      const add = (record: string, line: number, rows: unknown[], problem?: string): void => {
        let row: unknown;
        let reason = problem;
        try {
          row = parseJson(record);
          if (!spansLines && !verbatim && !hints.known) shaped.learn(row);
        } catch (error) {
          const objects = multiLine === undefined && objectsIn(record);
          for (const each of objects || []) add(each, line, rows);
          if (objects) return;
          reason = `${error instanceof SyntaxError ? "not valid JSON: " : ""}${(error as Error).message}`;
        }
        if (record === "") reason = "not valid JSON: a comma has no item beside it";
        reason ??= screen.admit(row, rows);
        if (reason === undefined) {
          // A row that took columns from its folders is no longer what its text says.
          if (verbatim && screen.idle) rows[rows.length - 1] = new Verbatim(record, row);
        } else if (verbatim === "all") {
          rows.push(new Verbatim(record, undefined, { file: task.files.url(range.file), reason }));
        } else {
          screen.reject(place, { line, reason, record }, row === undefined ? remedy : undefined);
        }
      };
      if (!spansLines) {
        const isKnown = hints.known && !verbatim ? knownLineTest(hints.known) : undefined;
        let rows: unknown[] = [];
        const onLine = (line: string): void => {
          screen.lines++;
          if (isKnown?.(line)) task.counted?.(1);
          else if (line.charCodeAt(0) > 32 || line.trim() !== "") add(line, screen.lines, rows);
        };
        const onRow = (row: object, start: number): void => {
          screen.lines++;
          const reason = screen.admit(row, rows);
          if (reason !== undefined) screen.reject(place, { line: screen.lines, reason, record: shaped.lineAt(start) });
        };
        return pipe(
          wholeLines(texts, place, () => screen.lines),
          (text) => {
            rows = [];
            if (shaped.isUseful && text.length <= LONGEST_SHAPED) shaped.read(text, onRow, onLine);
            else for (const line of linesOf(text)) onLine(line);
            return [rows];
          },
        );
      }
      const rows: unknown[] = [];
      const scanner = new JsonScanner(place, (record, line, problem) => add(record, line, rows, problem), records);
      const feed = (text: string): unknown[][] => {
        scanner.feed(text);
        return [rows.splice(0)];
      };
      return pipe(texts, feed, () => {
        scanner.end();
        return [];
      });
    },
  };
}

/** Opens a file, and tells whether its records may span lines. */
export async function openJson(
  reader: FileReader,
  task: Task,
  { encoding: label, multiLine, records }: JsonOptions,
): Promise<{ file: TextFile; opening: ReturnType<TextFile["opening"]>; spansLines: boolean }> {
  const encoding = checkEncoding(label) ?? ANY_UNICODE;
  const file = await TextFile.open(reader, task, encoding, OPENING_BYTES);
  const named = LINES_NAME.test(reader.file.key.replace(PACKED_NAME, ""));
  const opening = file.opening(OPENING_BYTES);
  const isEndless = async (): Promise<boolean> =>
    isOneLongObject(opening) &&
    isOneLongObject((await TextFile.open(reader, task, encoding, LONG_LINE_BYTES)).opening(LONG_LINE_BYTES));
  const spansLines =
    records !== undefined || (multiLine ?? (startsMultiLine(opening.text, named) || (await isEndless())));
  return { file, opening, spansLines };
}

/** A file is lines unless it starts as an array or a pretty-printed object would. A bad first line stays a bad line. */
function startsMultiLine(text: string, namedAsLines: boolean): boolean {
  const [first, second] = text.trimStart().split(/[\r\n]+(?:[ \t]+[\r\n]+)*/, 2);
  if (namedAsLines) return first.trim() === "[" || first.trim() === "{";
  const more = second !== undefined && second.trim() !== "";
  if (first.startsWith("[")) return !more || !isJson(first);
  if (!first.startsWith("{") || !more || isJson(first)) return false;
  return first.trim() === "{" || !second.startsWith("{");
}

function isOneLongObject({ text, whole }: { text: string; whole: boolean }): boolean {
  return !whole && /^\s*\{[^\r\n]*$/.test(text);
}

function isJson(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}
