import { distinctNames } from "../column-names.ts";
import type { Dialect } from "./dialect.ts";
import { type Database, DumpParser } from "./dump-parser.ts";
import type { CsvOptions } from "./options.ts";
import type { Fields } from "./parser.ts";

const SEPARATORS: Record<Database, string> = { postgres: "\t", mysql: "\t", redshift: "|" };
const OTHERS = [",", "|", ";", "\t"];

/** How a database's dump is written. Each has options for its separator and quotes, which show in the file's opening. */
export function dumpDialect(text: string, file: string, database: Database, options: CsvOptions): Dialect {
  const { header = false, skipLines = 0, comment, nullValue } = options;
  const notes: string[] = [];
  const usual = SEPARATORS[database];
  const enclosed = (each: string): boolean => database !== "postgres" && isEnclosed(text, each, database);
  // Another separator is believed only if it stands between quotes, or beside a null where the usual one is absent.
  const nearNull = (each: string): boolean =>
    !text.includes(usual) && (text.includes(`${each}\\N`) || `\n${text}`.includes(`\n\\N${each}`));
  const separator = options.separator ?? [usual, ...OTHERS].find(enclosed) ?? OTHERS.find(nearNull) ?? usual;
  if (separator !== usual && !options.separator) notes.push(separatorNote(file, separator));
  const other =
    options.separator || text.includes(separator) ? undefined : OTHERS.find((each) => isOnEveryLine(text, each));
  if (other) {
    const remedy = `If its fields are separated by ${JSON.stringify(other)}, pass { separator: ${JSON.stringify(other)} }.`;
    notes.push(`Warning: ${file} is read as one column. ${remedy}`);
  }
  const base = { database, separator, comment, escape: options.escape, crlf: endsLinesWithCrLf(text) };
  const recordsOf = (quote: string): { fields: Fields; last: number }[] => {
    const records: { fields: Fields; last: number }[] = [];
    const parser: DumpParser = new DumpParser(
      { ...base, quote },
      (fields) => records.push({ fields, last: parser.lines }),
      skipLines,
    );
    parser.feed(text);
    parser.finish();
    return records;
  };
  // Those who dump MySQL with commas enclose its texts, though the opening may have none.
  const isLikely = database === "mysql" && separator !== usual && !text.includes('"');
  const quote = options.quote ?? (isLikely || enclosed(separator) ? '"' : "");
  if (quote && !options.quote && text.includes(quote))
    notes.push(`${file}: taking quotes to enclose fields. If they are text, pass { quote: "" }.`);
  const [first] = recordsOf(quote);
  const cells = first?.fields.map((field) => field ?? "") ?? [];
  const named =
    header === true || (header !== false && cells.length > 0 && cells.every((cell, i) => cell === header[i]));
  const names = typeof header === "object" ? header : cells.map((cell) => (header ? cell : ""));
  const headLines = named && first ? first.last : skipLines;
  return {
    ...base,
    quote,
    nullValue,
    names: distinctNames(names),
    headLines,
    notes,
    ragged: "reject",
    keepsBlank: true,
  };
}

function isOnEveryLine(text: string, separator: string): boolean {
  return text.split("\n", 20).every((line, at) => line.includes(separator) || (at > 0 && line === ""));
}

/** By the first line break that is not in a value. */
function endsLinesWithCrLf(text: string): boolean {
  const first = /^[^\n]*[^\\]\r\n/;
  return first.test(text) || first.test(text.replace(/\\./gs, "x").replace(/"[^"]*"/g, "x"));
}

/** Where fields are enclosed, a quote inside one is escaped. Redshift encloses every field, and MySQL every text. */
function isEnclosed(text: string, separator: string, database: Database): boolean {
  const plain = text.slice(0, text.lastIndexOf("\n") + 1 || undefined).replace(/\\./gs, "");
  const marked = plain.replace(/"[^"]*"/g, "\0");
  const fields = marked.split("\n").flatMap((line) => line.trimEnd().split(separator));
  const isBare = (field: string): boolean =>
    field === "" || (database === "mysql" && /^([-+\d.e: ]+|NULL)$/i.test(field));
  return fields.includes("\0") && fields.slice(0, -1).every((field) => field === "\0" || isBare(field));
}

export function separatorNote(file: string, separator: string): string {
  return `${file}: taking ${JSON.stringify(separator)} for the separator. If it is not, pass { separator }.`;
}
