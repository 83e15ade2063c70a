import { own } from "../../../base/codec/fields.ts";
import { describe, describeBytes } from "../../../base/errors/describe.ts";
import { type Batches, pipe } from "../../../base/streams/flow.ts";
import { unescaped } from "../../folder-columns.ts";
import { expectColumns } from "../column-names.ts";
import { textTypeOf } from "../folders/folder-types.ts";
import { MAX_LINE_BYTES } from "../lines.ts";
import type { Reading } from "../records.ts";
import { rowBuilder } from "../row-builder.ts";
import { evidenceOf, isInDoubt } from "../schema/evidence.ts";
import { type DecimalMark, NOUNS, parserFor, type TextType } from "../schema/text-values.ts";
import { CsvRange } from "./csv-range.ts";
import type { CsvColumn } from "./inference.ts";
import type { CsvOptions } from "./options.ts";
import type { Fields } from "./parser.ts";

const IN_DOUBT = Symbol();
const DUMPED_BOOLEANS = new Map(["t", "true", "1", "f", "false", "0"].map((text, i) => [text, i < 3]));

/** `plan` has the columns of all the files, if they were inferred. Otherwise each is text, or of its `given` type. */
export async function readCsv(
  { reader, range, task, hints, plan, screen }: Reading<CsvColumn[] | undefined>,
  options: CsvOptions,
  given: Record<string, TextType>,
): Promise<Batches<unknown>> {
  const csv = await CsvRange.open(reader, range, task, options);
  const { names, separator, nullValue, urlEncoded, database, backslashes } = csv.dialect;
  const { decimal } = options;
  const fromFolders = screen.folders.map(([name]) => name);
  if (!plan && names.length > 0)
    expectColumns(Object.keys(options.types ?? {}), [...names, ...fromFolders], reader.name);
  if (range.start === 0) for (const note of openingNotes(csv, reader.name, plan)) screen.note(note);

  let misfit: string | undefined;
  const positions = new Map(names.map((name, position) => [name, position]));
  const fieldReader = ({ name, type, mark }: CsvColumn): ((fields: Fields) => unknown) => {
    const at = positions.get(name);
    if (at === undefined) return () => null;
    if (name === urlEncoded) return (fields) => fields[at] && unescaped(fields[at].replaceAll("+", " "));
    if (type === "string") return (fields) => (fields[at] === nullValue ? null : (fields[at] ?? null));
    const parse =
      type === "boolean" && database
        ? (text: string) => DUMPED_BOOLEANS.get(text.trim().toLowerCase())
        : valueParser(textTypeOf(type), decimal ?? mark ?? (own(given, name) ? undefined : "."), separator);
    return (fields) => {
      const text = fields[at];
      if (!text || text === nullValue) return null;
      const value = parse(text);
      if (value !== undefined && value !== IN_DOUBT) return value;
      const why = value
        ? 'could have thousands or decimals (pass { decimal: "." } or { decimal: "," })'
        : `is not ${NOUNS[textTypeOf(type)]}`;
      if (text.trim() !== "") misfit ??= `${name}: ${describe(text)} ${why}`;
      return null;
    };
  };
  const columns = plan ?? names.map((name): CsvColumn => ({ name, type: own(given, name) ?? "string" }));
  const filled = columns.filter(({ name }) => positions.has(name) || !fromFolders.includes(name));
  const rowOf = rowBuilder(filled.map((column) => [column.name, fieldReader(column)]));

  let rows: unknown[] = [];
  let dropped = 0;
  const parser = csv.parser((fields, line, problem) => {
    if (parser.overflowed) throw tooLong();
    const passed = !problem && csv.passedOver(fields);
    if (passed === "dropped") dropped++;
    if (passed) return;
    const broken = problem ?? csv.misshapen(fields);
    misfit = broken;
    const row = misfit ?? rowOf(fields);
    const reason = misfit ?? screen.admit(row, rows);
    if (reason === undefined) return;
    const { record } = parser;
    const isEscaped = broken && backslashes && !csv.dialect.escape && record.includes('\\"');
    screen.reject(csv.place, { line, reason, record }, isEscaped ? `${backslashes}.` : undefined);
  });
  const tooLong = (): Error => {
    const problem = ` starts a record longer than ${describeBytes(MAX_LINE_BYTES)}. Look for a quote that is not closed.`;
    return csv.place(parser.firstLine, problem, "limit");
  };
  const batch = (text?: string): unknown[][] => {
    rows = [];
    if (text === undefined) parser.finish();
    else parser.feed(text);
    if (parser.overflowed) throw tooLong();
    screen.lines = parser.lines;
    if (text === undefined && dropped > 0 && !options.blankRows) {
      const count = `${dropped} ${dropped === 1 ? "row" : "rows"}`;
      screen.note(`${reader.name}: skipping ${count} with no values. For rows of nulls, pass { blankRows: "keep" }.`);
    }
    return [rows];
  };
  return pipe(await csv.pieces(parser, hints), batch, batch);
}

/** What is logged when the start of a file is read. */
export function openingNotes({ dialect }: CsvRange, file: string, plan: CsvColumn[] = []): string[] {
  return [...dialect.notes, ...plan.flatMap(({ warning }) => (warning?.file === file ? [warning.text] : []))];
}

/** With no `mark` each number must speak for itself, by the rules that inference follows. */
function valueParser(type: TextType, mark: DecimalMark | undefined, separator: string): (text: string) => unknown {
  if (mark || (type !== "double" && type !== "long")) return parserFor(type, mark ?? ".");
  const [byPoint, byComma] = [parserFor(type, "."), parserFor(type, ",")];
  return (text) => {
    if (!text.includes(",") && (separator !== ";" || !text.includes("."))) return byPoint(text);
    return isInDoubt(evidenceOf(text, separator)) ? IN_DOUBT : (byPoint(text) ?? byComma(text));
  };
}
