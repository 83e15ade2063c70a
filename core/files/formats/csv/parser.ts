import { MAX_COLUMNS } from "../../../base/schema/types.ts";
import { countLineEnds, MAX_LINE_BYTES } from "../lines.ts";
import type { Database } from "./dump-parser.ts";

export interface Syntax {
  separator: string;
  /** One character, or none if quotes mean nothing. */
  quote: string;
  /** Inside quotes, it makes the quote or escape that follows it an ordinary character. */
  escape?: string;
  comment?: string;
  /** Spaces around fields are not part of them. */
  trim?: boolean;
  /** Set for a dump, which has another parser. */
  database?: Database;
  /** A dump's records end in CRLF. Otherwise a CR is part of a value. */
  crlf?: boolean;
}

/** An empty field is null, unless it is in quotes. */
export type Fields = (string | null)[];

/** Told of each record, with the line that it starts on and what is wrong with it, if anything. */
export type Emit = (fields: Fields, line: number, problem: string | undefined) => void;

export type RecordParser = Pick<
  CsvParser,
  "lines" | "inside" | "overflowed" | "firstLine" | "record" | "feed" | "skim" | "finish"
> & { isLenient?: boolean };

export const BACKSLASH_QUOTE = "a quote has a backslash before it";

/** Past the end of any text, and still a small integer to V8. */
const NOWHERE = 2 ** 30 - 1;

/** Finds the next `what` in a text, searching no part of the text twice. */
class Finder {
  private found = -1;

  constructor(
    private readonly text: string,
    private readonly what: string | undefined,
  ) {}

  from(at: number): number {
    if (this.found < at) {
      const index = this.what ? this.text.indexOf(this.what, at) : -1;
      this.found = index < 0 ? NOWHERE : index;
    }
    return this.found;
  }
}

/**
 * Parses CSV a line at a time. A quote is special only at the start of a field, so between lines there are just two
 * states: inside a quoted field, or not. That is what lets a file be split.
 */
export class CsvParser {
  /** How many lines it has been through. */
  lines = 0;
  /** The last line ended inside quotes. */
  inside = false;
  /** The record under way has outgrown the limit, and its text has been dropped. */
  overflowed = false;
  firstLine = 0;
  /** It has read a quote in a way that other parsers might not. */
  isLenient = false;
  private fields: Fields = [];
  private value = "";
  private problem: string | undefined;
  /** The text of the record under way: its earlier lines, and where its last lies. */
  private earlier = "";
  private text = "";
  private start = 0;
  private end = 0;
  private separators!: Finder;
  private quotes!: Finder;
  private escapes!: Finder;

  /** The first `skipped` lines are passed over. */
  constructor(
    private readonly syntax: Syntax,
    private readonly emit: Emit,
    private readonly skipped = 0,
  ) {}

  /** The record being emitted, as the file has it. */
  get record(): string {
    return this.earlier + this.text.slice(this.start, this.end);
  }

  /** Takes whole lines. */
  feed(text: string): void {
    const { separator, quote, escape: escapeMark, comment } = this.syntax;
    const [lf, cr] = [new Finder(text, "\n"), new Finder(text, "\r")];
    [this.separators, this.quotes, this.escapes] = [separator, quote, escapeMark].map((what) => new Finder(text, what));
    this.text = text;
    for (let at = 0; at < text.length; ) {
      const end = Math.min(lf.from(at), cr.from(at), text.length);
      const next = end === cr.from(at) && lf.from(at) === end + 1 ? end + 2 : end + 1;
      const passed = ++this.lines <= this.skipped || (comment && !this.inside && text.startsWith(comment, at));
      if (!passed) this.parseLine(text, at, end, next);
      at = next;
    }
  }

  /** Like `feed`, for a caller that wants only `inside` and `lines`, which text without quotes cannot upset. */
  skim(text: string): void {
    if (this.syntax.quote && text.includes(this.syntax.quote)) this.feed(text);
    else this.lines += countLineEnds(text);
  }

  /** Call at the end of the file. */
  finish(): void {
    this.end = this.start;
    if (this.inside) this.emit(this.fields, this.firstLine, "a quote is opened and never closed");
  }

  private parseLine(text: string, start: number, end: number, next: number): void {
    const { separator, quote, trim } = this.syntax;
    const quoteCode = quote ? quote.charCodeAt(0) : -1;
    if (!this.inside) {
      this.fields = [];
      this.firstLine = this.lines;
      this.earlier = "";
      this.problem = undefined;
      this.overflowed = false;
    }
    this.start = start;
    this.end = end;
    const { fields, separators } = this;
    for (let at = start; at <= end; ) {
      const carried = this.inside;
      if (trim && !carried) while (at < end && text.charCodeAt(at) === 32 && separators.from(at) !== at) at++;
      let field: string | null;
      let stop: number;
      if (carried || (at < end && text.charCodeAt(at) === quoteCode)) {
        if (!carried) this.value = "";
        const closed = this.parseQuoted(text, carried ? at : at + 1, end, next);
        if (this.inside) return;
        stop = Math.min(separators.from(closed), end);
        field = this.value;
        if (stop > closed) this.isLenient = true;
        if (stop > closed && text.slice(closed, stop).trim() !== "") {
          // Within a line, as in "Tiny" Tim, the quotes were just text. Across lines, one has gone astray.
          if (carried)
            this.problem = `a quote opened here is closed in the middle of a field, ${this.lines - this.firstLine} lines on`;
          else if (text[closed - 2] === "\\" && !this.syntax.escape) this.problem = BACKSLASH_QUOTE;
          else field = text.slice(at, stop);
        }
      } else {
        stop = Math.min(separators.from(at), end);
        if (this.quotes.from(at) < stop && text.charCodeAt(at) === 32) this.isLenient = true;
        field = (trim ? text.slice(at, stop).trimEnd() : text.slice(at, stop)) || null;
      }
      if (fields.length < MAX_COLUMNS) fields.push(field);
      else this.problem = `it has more than ${MAX_COLUMNS} fields`;
      at = stop + separator.length;
    }
    this.emit(fields, this.firstLine, this.problem);
  }

  /** Adds to `value` up to the closing quote, and answers what follows that. Sets `inside` if the line has none. */
  private parseQuoted(text: string, from: number, end: number, next: number): number {
    const { quote, escape: escapeMark } = this.syntax;
    for (let at = from; ; ) {
      const stop = Math.min(this.quotes.from(at), this.escapes.from(at));
      this.inside = stop >= end;
      if (this.inside) {
        this.overflowed ||= this.earlier.length > MAX_LINE_BYTES;
        this.value = this.overflowed ? "" : this.value + text.slice(at, next);
        this.earlier = this.overflowed ? "" : this.earlier + text.slice(this.start, next);
        return next;
      }
      const [mark, after] = [text[stop], text[stop + 1]];
      const escapes = after === quote || (after === escapeMark && mark === escapeMark);
      this.value += text.slice(at, stop) + (escapes ? after : mark === quote ? "" : mark);
      if (!escapes && mark === quote) return stop + 1;
      at = stop + (escapes ? 2 : 1);
    }
  }
}

export function isBlank(fields: Fields): boolean {
  for (const field of fields) if (field !== null && (field === "" || field.trim() !== "")) return false;
  return true;
}
