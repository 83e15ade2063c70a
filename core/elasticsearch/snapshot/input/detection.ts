import { LambentError } from "../../../base/errors/lambent-error.ts";
import type { Task } from "../../../engine/lineage/task.ts";
import { PACKED_NAME } from "../../../files/compression/codecs.ts";
import type { FileReader } from "../../../files/file-reader.ts";
import { accessLogDialect } from "../../../files/formats/csv/access-logs.ts";
import { ANY_UNICODE, checkEncoding, HEAD_BYTES } from "../../../files/formats/encoding.ts";
import { kindByName } from "../../../files/formats/folders/selection.ts";
import { partsOf } from "../../../files/formats/json/members.ts";
import { TextFile } from "../../../files/formats/text-file.ts";
import { signatureOf } from "../../../files/signatures.ts";
import { parsedRow } from "../../connector/outgoing.ts";
import { actionIn, isHit } from "./exports.ts";
import type { InputKind } from "./kinds.ts";

const BY_SIGNATURE: Record<string, InputKind> = {
  "a Parquet file": "parquet",
  "an Avro file": "avro",
  "an Office file": "xlsx",
};
const UNREAD_NAME = /\.(xml|html?|ya?ml|toml|sql|ttl|rdf|bson)$/i;
/** Not the `[2030-01-31 …]` or `{main}` that a line of a log may start with. */
const JSON_START = /^\s*(\[\s*)?\{\s*("|\}|$)|^\s*\[\s*\]?\s*$/;
const MARKUP_START = /^\s*<(\?xml|!DOCTYPE|[a-z][\w:-]*[\s>])/i;
const COLUMN_NAME = /^"?[\p{L}_@#][\p{L}\d_ .()%/#-]{0,63}"?$/u;
const SEPARATORS = [",", "\t", ";", "|"];
const [OPENING_BYTES, LINES_LOOKED_AT, JSON_LINES_LOOKED_AT] = [64 * 1024, 20, 5];

/** What a file holds, by its first bytes and its name. Undefined if it is blank. Throws if it is in doubt, unless the user `wantsLines`. */
export async function kindOfFile(
  reader: FileReader,
  task: Task,
  encoding: string | undefined,
  wantsLines: boolean,
): Promise<InputKind | undefined> {
  const name = reader.name.replace(PACKED_NAME, "");
  const binary = BY_SIGNATURE[signatureOf(await reader.read(0, HEAD_BYTES), name)?.name ?? ""];
  if (binary) return binary;
  const named = kindByName(name);
  if (reader.file.size === 0) return undefined;
  if (named && named !== "json" && !(named === "csv" && wantsLines)) return named;

  const file = await TextFile.open(reader, task, checkEncoding(encoding) ?? ANY_UNICODE, OPENING_BYTES);
  const { text, whole } = file.opening(OPENING_BYTES);
  const lines = linesIn(text, whole);
  if (lines.length === 0) return undefined;
  // When in doubt it is JSON, for which a wrong guess is an error and not a wrong index.
  if (named === "json" || lines.slice(0, JSON_LINES_LOOKED_AT).some((line) => JSON_START.test(line.slice(0, 1000))))
    return kindOfJson(text.trimStart());

  if (wantsLines) return "text";
  const doubt = (problem: string, other: string): LambentError =>
    new LambentError(
      "input",
      `${reader.name} ${problem}. ${other}, or give --format text to make a document of each line.`,
    );
  if (UNREAD_NAME.test(name) || MARKUP_START.test(lines[0]))
    throw doubt("is in a format that is not read", "Convert it to JSON or CSV");
  if (
    accessLogDialect(
      lines.map((line) => `${line}\n`),
      name,
    )
  )
    return "csv";
  const unquoted = linesIn(
    text.replace(/"[^"]*"/g, (quoted) => quoted.replace(/[,\t;|\r\n]/g, " ")),
    whole,
  );
  for (const separator of SEPARATORS) {
    const all = unquoted.map((line) => line.split(separator));
    const rows = tableAmong(all);
    if (!rows) continue;
    const names = rows[0].map((cell) => cell.trim()).filter((cell, i) => cell !== "" || i < rows[0].length - 1);
    const isNamed = rows.length === all.length && names.every((cell) => COLUMN_NAME.test(cell));
    if (isNamed && new Set(names).size === names.length) return "csv";
    if (/\.log(\.\d+)?$/i.test(name)) continue;
    const problem = `has columns separated by ${JSON.stringify(separator)}, but no clear header`;
    throw doubt(problem, "Give --format csv if it has one");
  }
  return "text";
}

/** The lines that have the same columns, if those are half of all or more, and are neither prose nor a log. */
function tableAmong(lines: string[][]): string[][] | undefined {
  const width = lines[lines.length >> 1].length;
  const rows = lines.filter(({ length }) => length === width);
  if (width < 2 || rows.length < Math.max(lines.length / 2, 2)) return undefined;
  const hasNumber = rows.some((cells) => cells.some((cell) => /^\s*-?[\d.]+\s*$/.test(cell)));
  const isProse = !hasNumber && rows.every((cells) => cells.slice(1).every((cell) => cell.startsWith(" ")));
  // A time may have a comma before its milliseconds.
  const isLog = width === 2 && /:\d\d$/.test(rows[0][0]) && /^\d{3}\W/.test(rows[0][1]);
  return isProse || isLog ? undefined : rows;
}

/** The first that are not blank. One that the opening has cut is left out, unless it is the only one. */
function linesIn(opening: string, whole: boolean): string[] {
  const all = opening.split(/\r\n?|\n/).filter((line) => line.trim() !== "");
  return all.slice(0, Math.min(whole ? all.length : Math.max(all.length - 1, 1), LINES_LOOKED_AT));
}

function kindOfJson(text: string): InputKind {
  const opening = text.replace(/^\[\s*/, "");
  const first = parsedRow(`{${partsOf(opening)}}`)?.value;
  if (actionIn(first)) return "bulk";
  // The opening may end inside the first record's source.
  const startsAsHit = /^\{\s*"_index"\s*:[^{]*"_source"\s*:\s*\{/.test(opening);
  return startsAsHit || isHit(first) ? "elasticdump" : "json";
}
