import { ByteWriter } from "../../base/codec/bytes.ts";
import { type ColumnType, MAX_NESTING, type Schema } from "../../base/schema/types.ts";
import { widen } from "../../files/formats/schema/widening.ts";
import { type ColumnKind, type ColumnValues, encodeColumns } from "./column-frames.ts";

const FRAME_ROWS = 4096;
const FRAME_CHARACTERS = 1 << 20;
const MOST_COLUMNS = 256;
const hasOwn = Object.prototype.hasOwnProperty;

interface Column extends ColumnValues {
  /** Of the nested values. */
  type: ColumnType;
}

/** Takes plain rows apart into frames of columns, and finds their types on the way. */
export class Gatherer {
  private readonly columns: Column[] = [];
  private readonly byName = new Map<string, Column>();
  private readonly out = new ByteWriter(4096);
  private rows = 0;
  private characters = 0;

  /** The columns that are `settled` have a type already, which their values are not asked for. */
  constructor(private readonly settled: (name: string) => boolean) {}

  get isFull(): boolean {
    return this.rows >= FRAME_ROWS || this.characters >= FRAME_CHARACTERS;
  }

  /** As `widenFields` would have it, after the same rows. */
  get schema(): Schema {
    const typeOf = ({ name, kind, type }: Column): ColumnType =>
      this.settled(name) ? "null" : kind === "nested" ? type : kind;
    return Object.fromEntries(this.columns.map((column) => [column.name, typeOf(column)]));
  }

  /** Answers false for a row that a frame cannot hold exactly. Add none after that. */
  add(row: unknown): boolean {
    if (!isPlain(row)) return false;
    const { columns, rows } = this;
    let position = 0;
    for (const name in row) {
      if (!hasOwn.call(row, name)) continue;
      const expected = position < columns.length ? columns[position++] : undefined;
      const column = expected?.name === name ? expected : this.columnNamed(name);
      if (column === undefined) return false;
      const value = row[name];
      if (typeof value === "string") {
        if (!value.isWellFormed() || !takes(column, "string")) return false;
        this.characters += value.length;
        column.values[rows] = value;
      } else if (typeof value === "number") {
        if (column.kind !== "double" && !takes(column, "long")) return false;
        if (!Number.isSafeInteger(value)) column.kind = "double";
        column.values[rows] = value;
      } else if (value !== null && value !== undefined && !this.addOther(column, value)) {
        return false;
      }
    }
    this.rows++;
    return true;
  }

  /** A frame of the rows since the last, if there are any. */
  flush(): Uint8Array[] {
    if (this.rows === 0) return [];
    const frame = encodeColumns(this.out, this.columns, this.rows);
    for (const { values } of this.columns) values.fill(undefined);
    [this.rows, this.characters] = [0, 0];
    return [frame];
  }

  private columnNamed(name: string): Column | undefined {
    const known = this.byName.get(name);
    if (known || this.columns.length === MOST_COLUMNS) return known;
    const column: Column = { name, kind: "null", values: new Array(FRAME_ROWS).fill(undefined), type: "null" };
    this.byName.set(name, column);
    this.columns.push(column);
    return column;
  }

  private addOther(column: Column, value: unknown): boolean {
    if (typeof value === "boolean") {
      column.values[this.rows] = value;
      return takes(column, "boolean");
    }
    if (Object.getPrototypeOf(value) === Date.prototype) {
      column.values[this.rows] = (value as Date).getTime();
      return !Number.isNaN(column.values[this.rows]) && takes(column, "timestamp");
    }
    if (!isJson(value, 1) || this.settled(column.name) || !takes(column, "nested")) return false;
    try {
      column.type = widen(column.type, value, 1);
    } catch {
      return false;
    }
    const text = JSON.stringify(value);
    this.characters += text.length;
    column.values[this.rows] = text;
    return true;
  }
}

/** The first value of a column gives it its kind. */
function takes(column: Column, kind: ColumnKind): boolean {
  if (column.kind === "null") column.kind = kind;
  return column.kind === kind;
}

function isPlain(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null || Object.getPrototypeOf(value) !== Object.prototype) return false;
  return typeof (value as { toJSON?: unknown }).toJSON !== "function";
}

/** Whether JSON has the value just as a Parquet file would. */
function isJson(value: unknown, depth: number): boolean {
  if (typeof value === "string") return value.isWellFormed();
  if (typeof value === "number") return Number.isFinite(value) && !Object.is(value, -0);
  if (value === null || value === undefined || typeof value === "boolean") return true;
  if (depth > MAX_NESTING) return false;
  if (Array.isArray(value)) return !("toJSON" in value) && value.every((item) => isJson(item, depth + 1));
  if (!isPlain(value)) return false;
  for (const name in value) if (!isJson(value[name], depth + 1)) return false;
  return true;
}
