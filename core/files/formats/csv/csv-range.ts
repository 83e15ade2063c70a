import type { Place } from "../../../base/errors/place.ts";
import type { Flow } from "../../../base/streams/flow.ts";
import type { ReadHints, Task } from "../../../engine/lineage/task.ts";
import type { FileReader } from "../../file-reader.ts";
import type { FileRange } from "../../splitting.ts";
import { checkEncoding } from "../encoding.ts";
import { LINE_END, wholeLines } from "../lines.ts";
import { type Span, TextFile } from "../text-file.ts";
import { type Dialect, dialectOf, OPENING_BYTES } from "./dialect.ts";
import { DumpParser } from "./dump-parser.ts";
import type { CsvOptions } from "./options.ts";
import { CsvParser, type Emit, type Fields, isBlank, type RecordParser } from "./parser.ts";

/** The lines of one range of a CSV file, as every pass over it sees them. */
export class CsvRange {
  readonly place: Place;

  private constructor(
    readonly file: TextFile,
    readonly dialect: Dialect,
    readonly span: Span,
    private readonly skipped: number,
  ) {
    this.place = file.place(span[0]);
  }

  static async open(reader: FileReader, range: FileRange, task: Task, options: CsvOptions): Promise<CsvRange> {
    const file = await TextFile.open(reader, task, checkEncoding(options.encoding), OPENING_BYTES);
    const dialect = dialectOf(file.opening(OPENING_BYTES), reader, options);
    const span = await file.span(range, dialect.headLines);
    return new CsvRange(file, dialect, span, range.start === 0 ? dialect.headLines : 0);
  }

  /** It is UTF-8, and has only what RFC 4180 has, with any separator. With one column, an empty line would be a row. */
  get hasPlainSyntax(): boolean {
    const { names, separator, quote, escape: escapeMark, comment, trim, database, urlEncoded } = this.dialect;
    const isPlain = !(escapeMark || comment || trim || database || urlEncoded) && quote === '"';
    return isPlain && /^[,;|\t]$/.test(separator) && names.length > 1 && this.file.encoding.name === "utf-8";
  }

  parser(emit: Emit): RecordParser {
    const { dialect, skipped } = this;
    const { database } = dialect;
    return database ? new DumpParser({ ...dialect, database }, emit, skipped) : new CsvParser(dialect, emit, skipped);
  }

  /** Whether a record is no row: "dropped" if it could have been a row of nulls, and "blank" if not. */
  passedOver(fields: Fields): "dropped" | "blank" | undefined {
    if (!isBlank(fields) && !(this.dialect.database && fields.length === 1 && fields[0] === "")) return undefined;
    if (fields.length === 1 && this.dialect.names.length !== 1) return "blank";
    return this.dialect.keepsBlank ? undefined : "dropped";
  }

  /** The text, in pieces that end with lines. `parser` is what they are for. */
  async pieces(parser: RecordParser, hints: ReadHints = {}): Promise<Flow<string>> {
    return wholeLines(await this.file.text(this.span, hints), this.place, () => parser.lines);
  }

  /** What is wrong with the number of a record's fields, if anything. Empty fields past the last column are not. */
  misshapen(fields: Fields): string | undefined {
    const { length } = this.dialect.names;
    const { ragged = "pad" } = this.dialect;
    if (fields.length === length || ragged === "cut") return undefined;
    const count = `it has ${fields.length} fields for ${length} columns`;
    if (fields.length > length) {
      const causes = "a separator outside quotes, or a file that needs { separator } or { skipLines }";
      return fields.slice(length).some((field) => field?.trim()) ? `${count} (look for ${causes})` : undefined;
    }
    // Padding would hide the rows that a stray quote has swallowed.
    if (fields.some((field) => field && LINE_END.test(field)))
      return `${count}, and spans lines (look for a stray quote)`;
    return ragged === "pad" ? undefined : count;
  }
}
