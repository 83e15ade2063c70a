import { describeBytes } from "../../../base/errors/describe.ts";
import { type Place, placeAfter } from "../../../base/errors/place.ts";
import { CR, LF, MAX_LINE_BYTES } from "../lines.ts";

const [TAB, SPACE, QUOTE, COMMA, BACKSLASH] = [9, 32, 34, 44, 92];
const [OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = [91, 93, 123, 125];
const STRING_STOP = /["\\\r\n]/g;

/**
 * Finds the records in JSON that is not a record to a line: the items of one array, or objects one after another.
 * It only matches brackets, and holds one record at a time. `JSON.parse` judges what is inside them.
 */
export class JsonScanner {
  /** The line ends passed. */
  lines = 0;
  private state: "start" | "first item" | "items" | "objects" | "end" = "start";
  /** The start of the record under way, from earlier pieces. Undefined between records. */
  private held: string | undefined;
  private firstLine = 0;
  private depth = 0;
  private inString = false;
  private escaped = false;
  private afterCr = false;

  /** The object under way had the array `within`, and is no record itself. */
  private isEnvelope = false;

  /** With `within`, the records are the items of that field of each object. `problem` is set for one that lacks it. */
  constructor(
    private readonly place: Place,
    private readonly emit: (text: string, line: number, problem?: string) => void,
    private readonly within?: string,
  ) {}

  feed(text: string): void {
    let start = 0;
    for (let at = 0; at < text.length; at++) {
      if (this.inString && !this.escaped) at = plainUntil(text, at);
      const code = text.charCodeAt(at);
      if (code === CR || (code === LF && !this.afterCr)) this.lines++;
      this.afterCr = code === CR;
      if (this.inString) {
        if (code === LF || code === CR) throw this.broken("a string is not closed", this.lines);
        this.inString = this.escaped || code !== QUOTE;
        this.escaped = !this.escaped && code === BACKSLASH;
        continue;
      }
      if (code === SPACE || code === LF || code === CR || code === TAB) continue;
      if (this.held === undefined) {
        if (!this.startsRecord(code)) {
          start = at + 1;
          continue;
        }
        [this.held, this.firstLine, start] = ["", this.lines + 1, at];
      }
      if (code === QUOTE) {
        this.inString = true;
      } else if (
        code === OPEN_LIST &&
        this.depth === 1 &&
        this.state === "objects" &&
        this.opensItems(text.slice(start, at))
      ) {
        [this.held, this.depth, this.state, this.isEnvelope] = [undefined, 0, "first item", true];
      } else if (code === OPEN_LIST || code === OPEN_OBJECT) {
        this.depth++;
      } else if (this.depth === 0 && (code === COMMA || code === CLOSE_LIST)) {
        this.finish(text.slice(start, at));
        if (code === CLOSE_LIST) this.endItems();
        start = at + 1;
      } else if (code === CLOSE_LIST || code === CLOSE_OBJECT) {
        if (--this.depth < 0) throw this.broken("a } closes nothing");
        if (this.depth === 0 && this.state === "objects") this.finish(text.slice(start, at + 1));
      }
    }
    if (this.held === undefined) return;
    this.held += text.slice(start);
    if (this.held.length <= MAX_LINE_BYTES) return;
    const field = /^\{\s*("\w+")\s*:\s*\[/.exec(this.held)?.[1];
    const remedy = field
      ? `To read the items of its array, pass { records: ${field} }`
      : "Save the data with a record to a line";
    const problem = ` starts a record longer than ${describeBytes(MAX_LINE_BYTES)}. ${remedy}.`;
    throw this.place(this.firstLine, problem, "limit");
  }

  end(): void {
    const open = this.held !== undefined || this.state === "items" || this.state === "first item";
    if (open) throw this.broken("the file ends before this is closed", this.firstLine);
  }

  /** Takes a character that is outside every record. */
  private startsRecord(code: number): boolean {
    const { state } = this;
    if (state === "end") throw this.broken("more follows the array");
    if (state === "start" && code === OPEN_LIST) {
      [this.state, this.firstLine] = ["first item", this.lines + 1];
      return false;
    }
    if (state === "start" || state === "objects") {
      if (code !== OPEN_OBJECT) throw this.broken("an object should start here");
      this.state = "objects";
      return true;
    }
    this.state = "items";
    if (state === "first item" && code === CLOSE_LIST) this.endItems();
    return this.state === "items";
  }

  /** `before` is what this piece of text has of the object, up to a `[` directly in it. */
  private opensItems(before: string): boolean {
    if (this.within === undefined) return false;
    const key = (this.held + before).trimEnd().slice(0, -1).trimEnd();
    const name = JSON.stringify(this.within);
    return key.endsWith(name) && key[key.length - name.length - 1] !== "\\";
  }

  private endItems(): void {
    if (this.isEnvelope) [this.state, this.held, this.depth] = ["objects", "", 1];
    else this.state = "end";
  }

  private finish(rest: string): void {
    const text = this.held + rest;
    this.held = undefined;
    const isWhole = this.state === "objects";
    const problem = isWhole && this.within !== undefined ? `it has no array "${this.within}"` : undefined;
    if (isWhole && this.isEnvelope) this.isEnvelope = false;
    else this.emit(text.trimEnd(), this.firstLine, problem);
  }

  private broken(problem: string, line = this.lines + 1): Error {
    const remedy = "Mend the file or, if it has a record on each line, pass { multiLine: false }.";
    return this.place(line, ` is not valid JSON: ${problem}. ${remedy}`);
  }
}

/** Passes over the characters of a string that need no attention, short of the text's last. */
function plainUntil(text: string, from: number): number {
  STRING_STOP.lastIndex = from;
  return (STRING_STOP.test(text) ? STRING_STOP.lastIndex : text.length) - 1;
}

/** The objects in a line that has several with nothing between them, as Firehose writes. Undefined for any other line. */
export function objectsIn(line: string): string[] | undefined {
  if (!/^\s*\{/.test(line)) return undefined;
  const objects: string[] = [];
  const scanner = new JsonScanner(placeAfter("", 0), (text) => objects.push(text));
  try {
    scanner.feed(line);
    scanner.end();
  } catch {
    return undefined;
  }
  return objects.length > 1 ? objects : undefined;
}
