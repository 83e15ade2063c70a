import { MAX_COLUMNS } from "../../../base/schema/types.ts";
import { LINE_END, MAX_LINE_BYTES } from "../lines.ts";
import type { Emit, Fields, RecordParser, Syntax } from "./parser.ts";

export type Database = "postgres" | "mysql" | "redshift";

const NULL = "\\N";
const END_OF_DATA = "\\.";
const CONTROLS: Record<Database, Record<string, string>> = {
  postgres: { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" },
  mysql: { 0: "\0", b: "\b", n: "\n", r: "\r", t: "\t", Z: "\x1a" },
  redshift: {},
};
/** PostgreSQL's way to write bytes by their numbers. */
const BYTES = /(?:\\[0-7]{1,3}|\\x[\da-f]{1,2})+/iy;

/**
 * Parses the text that databases dump, in which a backslash takes the meaning from a separator or a line break, inside
 * quotes or not. MySQL and Redshift leave real line breaks in their records, so those files cannot be split.
 */
export class DumpParser implements RecordParser {
  lines = 0;
  inside = false;
  overflowed = false;
  firstLine = 0;
  record = "";
  private fields: Fields = [];
  private value = "";
  private state: "start" | "plain" | "quoted" | "closed" = "start";
  private isNull = false;
  /** The start of a line whose LF is yet to come. */
  private held = "";

  constructor(
    private readonly syntax: Syntax & { database: Database },
    private readonly emit: Emit,
    private readonly skipped = 0,
  ) {}

  feed(text: string): void {
    const isPostgres = this.syntax.database === "postgres";
    const lines = isPostgres ? text.split(LINE_END) : text.split("\n");
    lines[0] = this.held + lines[0];
    this.held = lines.pop() as string;
    this.overflowed ||= this.held.length > MAX_LINE_BYTES;
    for (const line of lines) this.parseLine(line);
  }

  skim(text: string): void {
    this.feed(text);
  }

  finish(): void {
    if (this.held !== "") this.parseLine(this.held);
    if (this.inside) this.emit(this.fields, this.firstLine, "the file ends in the middle of it");
    [this.held, this.inside] = ["", false];
  }

  private parseLine(whole: string): void {
    const { separator, quote, database, comment, crlf } = this.syntax;
    if (++this.lines <= this.skipped || this.overflowed) return;
    const line = crlf && whole.endsWith("\r") ? whole.slice(0, -1) : whole;
    if (!this.inside) {
      if (comment && line.startsWith(comment)) return;
      [this.fields, this.firstLine, this.record] = [[], this.lines, line];
      if (database === "postgres" && line === END_OF_DATA) return;
    } else {
      this.record += `\n${line}`;
      this.overflowed = this.record.length > MAX_LINE_BYTES;
    }
    let problem: string | undefined;
    if (!this.inside && !line.includes("\\") && !(quote && line.includes(quote))) {
      const fields = line.split(separator, MAX_COLUMNS + 1);
      this.fields = database === "redshift" ? fields.map((field) => field || null) : fields;
    } else {
      this.inside = this.scan(line, whole.slice(line.length));
      if (this.inside && database !== "postgres") return;
      if (this.inside) problem = "it ends in a backslash";
      this.inside = false;
      this.endField();
    }
    if (this.fields.length > MAX_COLUMNS) problem = `it has more than ${MAX_COLUMNS} fields`;
    this.emit(this.fields, this.firstLine, problem);
  }

  /** Answers whether the record goes on in the next line. `ending` is the CR that was taken off this one, if any. */
  private scan(line: string, ending: string): boolean {
    const { separator, quote } = this.syntax;
    const endsField = (at: number): boolean => at === line.length || line.startsWith(separator, at);
    for (let at = 0; at < line.length; ) {
      const character = line[at];
      if (character === "\\" && this.syntax.escape !== "") {
        if (at + 1 === line.length) {
          [this.value, this.state] = [`${this.value}${ending}\n`, this.state === "quoted" ? "quoted" : "plain"];
          return true;
        }
        this.isNull = this.value === "" && line.startsWith(NULL, at);
        at = this.addEscape(line, at);
        if (this.state === "start") this.state = "plain";
      } else if (this.state !== "quoted" && line.startsWith(separator, at)) {
        this.endField();
        at += separator.length;
      } else if (character === quote && (this.state === "start" || (this.state === "quoted" && endsField(at + 1)))) {
        this.state = this.state === "start" ? "quoted" : "closed";
        at++;
      } else {
        this.value += character;
        this.isNull = false;
        if (this.state === "start") this.state = "plain";
        at++;
      }
    }
    if (this.state === "quoted") this.value += `${ending}\n`;
    return this.state === "quoted";
  }

  /** Answers where the escape at `at` ends. */
  private addEscape(line: string, at: number): number {
    const { database, separator } = this.syntax;
    const next = line[at + 1];
    BYTES.lastIndex = at;
    const numbers = database === "postgres" && BYTES.exec(line)?.[0];
    if (numbers) {
      const bytes = numbers.split("\\").slice(1);
      this.value += Buffer.from(
        bytes.map((n) => (/^x/i.test(n) ? Number.parseInt(n.slice(1), 16) : Number.parseInt(n, 8))),
      );
      return at + numbers.length;
    }
    // Redshift escapes only these. Before anything else, the backslash is from an UNLOAD without ESCAPE.
    const isEscape = database !== "redshift" || `\\"'\r${separator}`.includes(next);
    this.value += isEscape ? (CONTROLS[database][next] ?? next) : `\\${next}`;
    return at + 2;
  }

  private endField(): void {
    const isEmpty = this.state === "start" && this.syntax.database === "redshift";
    if (this.fields.length <= MAX_COLUMNS) this.fields.push(this.isNull || isEmpty ? null : this.value);
    [this.value, this.state, this.isNull] = ["", "start", false];
  }
}
