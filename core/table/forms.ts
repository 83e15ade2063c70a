import { toJson } from "../base/codec/json.ts";
import {
  type ColumnType,
  decimalOf,
  type ScalarType,
  type Schema,
  scalarsIn,
  WIDEST_INTEGER,
  withParts,
} from "../base/schema/types.ts";
import { kindOf } from "../files/formats/parquet/kinds.ts";
import type { Shape } from "../files/formats/parquet/shapes.ts";
import type { Extent } from "./views/extent.ts";
import { MAX_SQL_DIGITS, type SqlColumn } from "./views/sql-types.ts";

/** A decimal of fewer digits is a number, and one of a wide column's must stay a string. */
const LEAST_DIGITS = 19;

/** `Forms` as plain data. */
export interface SavedForms {
  hasTimes: boolean;
  hasNanos: boolean;
  wide: Map<ColumnType, ScalarType>;
  texts: Map<string, { sql: string; type: ColumnType }>;
  taken: Set<string>;
}

/** What became of a query's tables on their way into DuckDB, so that the result can have the forms that they had. */
export class Forms {
  /** Some table has times of day, which are then spelt as the Parquet reader spells them. */
  hasTimes = false;
  /** Some table has nanoseconds, which DuckDB does not compare with a time that has a zone. */
  hasNanos = false;
  /** By the decimal that stands for each. */
  private readonly wide = new Map<ColumnType, ScalarType>();
  /** The columns that are text in SQL and not in their table. */
  private readonly texts = new Map<string, { sql: string; type: ColumnType }>();
  private readonly taken: Set<string>;

  constructor(schemas: Schema[]) {
    this.taken = new Set(schemas.flatMap(scalarsIn));
  }

  static restore(saved: SavedForms): Forms {
    return Object.assign(new Forms([]), saved);
  }

  get saved(): SavedForms {
    const { hasTimes, hasNanos, wide, texts, taken } = this;
    return { hasTimes, hasNanos, wide, texts, taken };
  }

  /** A decimal that holds the values, with room on both sides of the point, and that no other column has. */
  narrow(wide: ScalarType, { whole, fraction }: Extent): ScalarType | undefined {
    const { scale = 0 } = decimalOf(wide) ?? {};
    // DuckDB's sums and products have 38 digits, and are not to be taken for this column.
    const widths = [
      ...Array.from({ length: MAX_SQL_DIGITS - LEAST_DIGITS }, (_, i) => MAX_SQL_DIGITS - 1 - i),
      MAX_SQL_DIGITS,
    ];
    for (const precision of widths.filter((each) => each >= whole + fraction)) {
      const spare = (precision - whole - fraction) >> 1;
      const type: ScalarType = `decimal(${precision},${Math.min(scale, fraction + spare)})`;
      if (this.taken.has(type) || (this.wide.get(type) ?? wide) !== wide) continue;
      this.wide.set(type, wide);
      return type;
    }
    return undefined;
  }

  add(name: string, type: ColumnType, column: SqlColumn): void {
    const leaves = ({ leaf, parts }: Shape): string[] =>
      leaf ? [kindOf(leaf).name] : [...(parts?.values() ?? [])].flatMap(leaves);
    const [before, after] = [scalarsIn(type), scalarsIn(column.type)];
    this.hasTimes ||= leaves(column.shape).includes("time");
    this.hasNanos ||= after.includes("timestamp_ns");
    const isText = after.some((scalar, i) => scalar === "string" && !["string", "uuid", "time"].includes(before[i]));
    if (isText)
      this.texts.set(name, { sql: toJson(decimalOf(type)?.scale === 0 ? WIDEST_INTEGER : column.type), type });
  }

  /** The type that a column of the result is to have. */
  restored(name: string, type: ColumnType): ColumnType {
    const text = this.texts.get(name);
    const widen = (part: ColumnType): ColumnType => this.wide.get(part) ?? withParts(part, widen);
    return text?.sql === toJson(type) ? text.type : widen(type);
  }
}
