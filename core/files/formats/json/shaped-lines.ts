/*
 * The lines of a file mostly have the same fields in the same order. Code that is generated for those reads a line in a
 * third of the time that `JSON.parse` takes, which must look up every name.
 */

import { isRecord, literalKey } from "../../../base/codec/fields.ts";
import { LineReader } from "./line-reader.ts";

/** Reads an object that has just its shape's fields. Undefined for any other text. */
type Shape = (reader: LineReader) => object | undefined;

/** A short file is read sooner than code is compiled for it. */
const FIRST_LINES = 256;
const MOST_SHAPES = 4;
const MOST_FIELDS = 200;
const MOST_DEPTH = 4;
const MOST_COMPILED = 64;
/** After this many misses more than hits, shapes are given up for the rest of the range. */
const MOST_MISSES = 4096;
const compiled = new Map<string, Shape>();

export class ShapedLines {
  private readonly reader = new LineReader();
  private readonly shapes: Shape[] = [];
  private misses = -FIRST_LINES;
  private due = 0;

  /** With `wanted`, a row of a known shape has no other fields. Their text is checked all the same. */
  constructor(private readonly wanted?: ReadonlySet<string>) {}

  /** Whether `read` is worth calling. */
  get isUseful(): boolean {
    return this.shapes.length > 0 && this.misses < MOST_MISSES;
  }

  /** Tell it of each record that was parsed the usual way. It takes the shape of one ever more seldom. */
  learn(record: unknown): void {
    if (++this.misses < this.due || this.misses >= MOST_MISSES || !isRecord(record)) return;
    this.due = this.misses * 2 + 1;
    const shape = fieldsIn(record, 0) <= MOST_FIELDS && shapeOf(record, this.wanted);
    if (!shape || this.shapes.includes(shape)) return;
    if (this.shapes.push(shape) > MOST_SHAPES) this.shapes.splice(1, 1);
  }

  /** Goes through whole lines in order. Each is handed to `onRow` if it has a known shape, and else to `onLine`. */
  read(text: string, onRow: (row: object, start: number) => void, onLine: (line: string) => void): void {
    const { reader, shapes } = this;
    reader.load(text);
    while (reader.at < reader.end) {
      const start = reader.at;
      let row: object | undefined;
      for (let i = 0; i < shapes.length && row === undefined; i++) {
        reader.at = start;
        row = shapes[i](reader);
      }
      if (row === undefined || !reader.endsLine()) {
        onLine(reader.line(start));
        continue;
      }
      if (this.misses > 0) this.misses--;
      onRow(row, start);
    }
  }

  /** The text of the line that `onRow` is being told of. */
  lineAt(start: number): string {
    return this.reader.line(start);
  }
}

const hasShape = (value: unknown, depth: number): value is Record<string, unknown> =>
  depth <= MOST_DEPTH && isRecord(value) && Object.keys(value).length > 0;

function fieldsIn(value: unknown, depth: number): number {
  if (!hasShape(value, depth)) return depth === 0 ? Infinity : 1;
  return Object.values(value).reduce<number>((count, field) => count + fieldsIn(field, depth + 1), 0);
}

function shapeOf(record: Record<string, unknown>, wanted?: ReadonlySet<string>): Shape {
  const source = `return ${codeOf(record, 0, (name) => wanted?.has(name) ?? true)};`;
  const shape = compiled.get(source) ?? (new Function(source)() as Shape);
  if (compiled.size >= MOST_COMPILED) compiled.clear();
  compiled.set(source, shape);
  return shape;
}

/** The names enter the code only as numbers and as quoted strings. */
function codeOf(record: Record<string, unknown>, depth: number, isWanted: (name: string) => boolean): string {
  const fields = Object.entries(record);
  const inner = fields.map(([name, value], i) =>
    hasShape(value, depth + 1) ? `const inner${i} = ${codeOf(value, depth + 1, () => isWanted(name))};` : "",
  );
  const steps = fields.map(([name], i) => {
    const value = inner[i]
      ? `(start = reader.at, inner${i}(reader)) ?? (reader.at = start, reader.value(true))`
      : `reader.value(${isWanted(name)})`;
    return `if (!reader.passes(${i === 0 ? 123 : 44})) return;
      ${passing(Buffer.from(JSON.stringify(name)))}
      if (!reader.passes(58)) return;
      const value${i} = ${value};
      if (value${i} === undefined) return;`;
  });
  const members = fields.flatMap(([name], i) => (isWanted(name) ? `${literalKey(name)}: value${i}` : []));
  return `(() => { ${inner.join("")} return (reader) => {
    const { bytes, view, end } = reader;
    let at, start;
    ${steps.join("\n")}
    if (bytes[reader.at++] === 125) return { ${members.join(", ")} };
  }; })()`;
}

/** Code that passes these bytes, or gives up. */
function passing(name: Buffer): string {
  const { length } = name;
  const words = Array.from({ length: Math.ceil(length / 4) }, (_, i) => Math.min(4 * i, length - 4));
  const differences =
    length < 4
      ? [...name].map((byte, at) => `bytes[at + ${at}] !== ${byte}`)
      : words.map((at) => `view.getInt32(at + ${at}, true) !== ${name.readInt32LE(at)}`);
  return `at = reader.at; if (at + ${length} > end || ${differences.join(" || ")}) return; reader.at = at + ${length};`;
}
