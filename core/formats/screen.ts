import type { ZodType } from "zod";
import { setField } from "../codec/fields.ts";
import { describe } from "../errors/describe.ts";
import type { Place } from "../files/place.ts";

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

/** Stands between the parser of one range and its dataset: it completes and checks rows, and deals with bad ones. */
export class Screen {
  /** How many lines the parser has finished. */
  lines = 0;
  /** Whether rows pass as they are. */
  readonly idle: boolean;

  /** Without `setAside`, a bad record fails the task. */
  constructor(
    /** The columns that the file's folders give. */
    readonly folders: readonly (readonly [name: string, value: unknown])[],
    private readonly check: RowCheck | undefined,
    private readonly setAside?: (bad: BadRecord) => void,
  ) {
    this.idle = folders.length === 0 && !check;
  }

  /** Adds the row to `rows`, or answers why not. */
  admit(row: unknown, rows: unknown[]): string | undefined {
    if (this.idle) return void rows.push(row);
    for (const [name, value] of this.folders) {
      if (typeof row !== "object" || row === null || Array.isArray(row)) {
        return `${describe(row)} is not an object, so it cannot take the column "${name}" from its folder`;
      }
      if (!Object.hasOwn(row, name)) setField(row, name, value instanceof Date ? new Date(value) : value);
    }
    if (!this.check) return void rows.push(row);
    const { schema, adapt } = this.check;
    const result = schema.safeParse(adapt ? adapt(row) : row);
    if (result.success) return void rows.push(result.data);
    const issues = result.error.issues.slice(0, MOST_ISSUES);
    return issues
      .map(({ path, message }) => (path.length > 0 ? `${path.map(String).join(".")}: ` : "") + message)
      .join("; ");
  }

  reject(place: Place, bad: BadRecord): void {
    if (this.setAside) {
      this.setAside(bad);
      return;
    }
    const shown = JSON.stringify(bad.record.length > 100 ? `${bad.record.slice(0, 100)}…` : bad.record);
    const remedy = 'Mend the record, or pass { rejects: "a/folder" } to set bad records aside.';
    throw place(bad.line, `: ${bad.reason}. The record is ${shown}. ${remedy}`);
  }
}
