import { describe } from "../../base/errors/describe.ts";
import type { Place } from "../../base/errors/place.ts";
import { CR, LF } from "../../files/formats/lines.ts";
import { canonical, compareIds, type VertexId } from "../storage/ids.ts";
import { EdgeColumns } from "../storage/piece-builder.ts";
import { DigitReader } from "./digit-reader.ts";
import type { EdgeListOptions } from "./source.ts";

const TAB = 9;
const SPACE = 32;
const COMMA = 44;
/** Ends the last line, and gives a `DigitReader` its margin. */
const PADDING = "\n   ";
const INTEGER = /^[-+]?\d+$/;
/** As a table of floats prints an id. Longer ones have been rounded, and `1.000` may be a thousand. */
const WHOLE_FLOAT = /^-?\d{1,15}\.00?$/;
/** Comments, empty rows, and the line with which Excel names its separator. */
const NO_EDGE = /^[#%]|^[\s,;]*$|^sep=.$/;
const NUMBER = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
/** The first of these that a line has, outside quotes, is what divides it. */
const SEPARATORS = ["\t", ";", ","];

/** Turns whole lines of an edge list into columns. */
export class EdgeListParser {
  /** How many lines it has finished. */
  lines = 0;
  private sources = new Float64Array(0);
  private targets = new Float64Array(0);
  private awaitsHeader: boolean;
  private readonly plain: boolean;

  constructor(
    private readonly options: EdgeListOptions,
    private readonly place: Place,
  ) {
    this.awaitsHeader = options.header ?? false;
    this.plain = options.ids !== "string" && !options.weighted;
  }

  parse(text: string): EdgeColumns[] {
    const all: EdgeColumns[] = [];
    // Bytes are several times quicker to walk than a string that was cut from another. They line up if it is ASCII.
    const bytes = Buffer.from(this.plain ? text + PADDING : "");
    const plain = bytes.length === text.length + PADDING.length;
    let others: EdgeColumns<VertexId[]> | undefined;
    for (let start = 0; start < text.length; this.lines++) {
      const before = start;
      if (plain && !this.awaitsHeader) start = this.plainLines(bytes, start, text.length, all);
      if (start >= text.length) break;
      if (!others || start > before) {
        others = new EdgeColumns([], []);
        all.push(others);
      }
      let end = start;
      while (end < text.length && text.charCodeAt(end) !== LF && text.charCodeAt(end) !== CR) end++;
      this.anyLine(text.slice(start, end).trim(), others);
      start = end + (text.startsWith("\r\n", end) ? 2 : 1);
    }
    return all;
  }

  /** Reads usual lines, of two exact integers and nothing else, with no string made. Answers where they end. */
  private plainLines(bytes: Uint8Array, from: number, to: number, into: EdgeColumns[]): number {
    // No edge takes fewer than four bytes.
    if (this.sources.length * 4 <= to)
      [this.sources, this.targets] = [new Float64Array((to >> 1) + 1), new Float64Array((to >> 1) + 1)];
    const { sources, targets } = this;
    const turns = this.options.canonicalOrientation === true;
    const digits = new DigitReader(bytes);
    let [start, count] = [from, 0];
    while (start < to) {
      digits.at = start;
      const source = digits.read();
      const gap = digits.at++;
      if (gap === start || (bytes[gap] !== SPACE && bytes[gap] !== TAB && bytes[gap] !== COMMA)) break;
      const target = digits.read();
      const { at } = digits;
      const byte = bytes[at];
      if (at === gap + 1 || (byte !== LF && byte !== CR)) break;
      if (source > Number.MAX_SAFE_INTEGER || target > Number.MAX_SAFE_INTEGER) break;
      const turn = turns && source > target;
      sources[count] = turn ? target : source;
      targets[count++] = turn ? source : target;
      start = at + (byte === CR && bytes[at + 1] === LF ? 2 : 1);
    }
    this.lines += count;
    if (count > 0) into.push(new EdgeColumns(sources.slice(0, count), targets.slice(0, count)));
    return start;
  }

  private anyLine(line: string, edges: EdgeColumns<VertexId[]>): void {
    if (NO_EDGE.test(line)) return;
    if (this.awaitsHeader) {
      this.awaitsHeader = false;
      return;
    }
    const [source, target, weight] = fieldsOf(line, this.options.ids === "string");
    if (!source || !target) throw this.bad(line, "an edge needs two ids");
    this.add(this.idOf(source, line), this.idOf(target, line), edges);
    if (!this.options.weighted) return;
    // Where commas do not divide the line, one in a number is a decimal comma, unless it could mark thousands.
    const number = /^[-+]?[1-9]\d{0,2},\d{3}$/.test(weight ?? "") ? "" : (weight ?? "").replace(",", ".");
    if (!NUMBER.test(number)) throw this.bad(line, "its third column must be a number, written as in 1234.5");
    edges.attrs.push(Number(number));
  }

  private add(source: VertexId, target: VertexId, { sources, targets }: EdgeColumns<VertexId[]>): void {
    const turn = this.options.canonicalOrientation && compareIds(source, target) > 0;
    sources.push(turn ? target : source);
    targets.push(turn ? source : target);
  }

  private idOf(field: string, line: string): VertexId {
    if (this.options.ids === "string") return field;
    if (WHOLE_FLOAT.test(field)) return Number(field) + 0;
    if (INTEGER.test(field)) return field.length < 16 ? Number(field) + 0 : canonical(BigInt(field));
    throw this.bad(
      line,
      `${describe(field)} is not an integer. For a header pass { header: true }, and for names { ids: "string" }`,
    );
  }

  private bad(line: string, problem: string): Error {
    return this.place(this.lines + 1, `: ${describe(line)} is not an edge: ${problem}.`);
  }
}

/** Names may hold spaces where something else divides them; integers are divided by spaces if they start out so. */
function fieldsOf(line: string, names: boolean): (string | undefined)[] {
  const bare = line.includes('"') ? line.replace(/"[^"]*"/g, "") : line;
  const spaced = !names && /^[-+]?\d+\s+[-+\d]/.test(line);
  const separator = spaced ? undefined : SEPARATORS.find((each) => bare.includes(each));
  if (bare === line) return separator ? line.split(separator, 3).map((field) => field.trim()) : line.split(/\s+/, 3);
  const field = new RegExp(`\\s*(?:"((?:[^"]|"")*)"|([^${separator ?? "\\s"}]*)) *${separator ?? "\\s"}?`, "y");
  return [0, 1, 2].map(() => {
    const [, quoted, unquoted] = field.exec(line) ?? [];
    return quoted?.replaceAll('""', '"') ?? unquoted?.trim();
  });
}
