import type { ZodType } from "zod";
import { setField } from "../../base/codec/fields.ts";
import { describe } from "../../base/errors/describe.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Place } from "../../base/errors/place.ts";
import { jsonOf } from "./json/writer.ts";

export interface BadRecord {
  /** Counted from the start of the range. */
  line: number;
  reason: string;
  record: string;
}

interface RowCheck {
  schema: ZodType;
  adapt: ((value: unknown) => unknown) | undefined;
}

const MOST_ISSUES = 3;
const SET_ASIDE = 'Mend the record, or pass { rejects: "a/folder" } to set bad records aside.';

interface ScreenOptions {
  check?: RowCheck;
  /** Without it, a bad record fails the task. */
  setAside?(bad: BadRecord): void;
  /** The one of the shared columns that holds the file's path. */
  pathColumn?: string;
  log?(line: string): void;
}

/** Stands between the parser of one range and its dataset: it completes and checks rows, and deals with bad ones. */
export class Screen {
  /** How many lines the parser has finished. */
  lines = 0;
  /** Whether rows pass as they are. */
  readonly idle: boolean;

  constructor(
    /** The columns that all the file's rows share: those of its folders, and its path. */
    readonly folders: readonly (readonly [name: string, value: unknown])[],
    private readonly options: ScreenOptions,
  ) {
    this.idle = folders.length === 0 && !options.check;
  }

  /** Tells the user of a guess, or of something that was left out. */
  note(line: string): void {
    this.options.log?.(line);
  }

  /** For rows that have numbers, and not lines. Gives the good ones. */
  admitAll(read: unknown[], place: Place): unknown[] {
    if (this.idle) {
      this.lines += read.length;
      return read;
    }
    const rows: unknown[] = [];
    for (const row of read) {
      this.lines++;
      const reason = this.admit(row, rows);
      if (reason !== undefined) this.reject(place, { line: this.lines, reason, record: jsonOf(row) });
    }
    return rows;
  }

  /** Adds the row to `rows`, or answers why not. */
  admit(row: unknown, rows: unknown[]): string | undefined {
    if (this.idle) return void rows.push(row);
    for (const [name, value] of this.folders) {
      if (typeof row !== "object" || row === null || Array.isArray(row)) {
        return `${describe(row)} is not an object, so it cannot take the column "${name}" from its folder`;
      }
      if (!Object.hasOwn(row, name)) setField(row, name, value instanceof Date ? new Date(value) : value);
      else if (name === this.options.pathColumn) throw pathColumnTaken(name, value);
    }
    if (!this.options.check) return void rows.push(row);
    const { schema, adapt } = this.options.check;
    const result = schema.safeParse(adapt ? adapt(row) : row);
    if (result.success) return void rows.push(result.data);
    const issues = result.error.issues.slice(0, MOST_ISSUES);
    return issues
      .map(({ path, message }) => (path.length > 0 ? `${path.map(String).join(".")}: ` : "") + message)
      .join("; ");
  }

  /** Give a `remedy` where the fault is likely in how the file is read, as setting records aside would then lose them all. */
  reject(place: Place, bad: BadRecord, remedy = SET_ASIDE): void {
    if (this.options.setAside) {
      this.options.setAside(remedy === SET_ASIDE ? bad : { ...bad, reason: `${bad.reason}. ${remedy}` });
      return;
    }
    const shown = JSON.stringify(bad.record.length > 100 ? `${bad.record.slice(0, 100)}…` : bad.record);
    throw place(bad.line, `: ${bad.reason}. The record is ${shown}. ${remedy}`);
  }
}

export function pathColumnTaken(name: string, where: unknown): LambentError {
  const problem = `${where} has a column "${name}" of its own.`;
  return new LambentError("invalid", `${problem} Give its path another name, as in { withPath: "source_file" }.`);
}
