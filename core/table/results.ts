import type * as DuckDB from "@duckdb/node-api";
import { LambentError } from "../base/errors/lambent-error.ts";
import { type ColumnType, type ScalarType, WIDEST_INTEGER } from "../base/schema/types.ts";
import { distinctNames } from "../files/formats/column-names.ts";
import { parseJson } from "../files/formats/json/parse.ts";
import {
  integerLeaf,
  type LeafType,
  type Shape,
  timeLeaf,
  timestampLeaf,
  UUID_LEAF,
} from "../files/formats/parquet/shapes.ts";
import { rowBuilder } from "../files/formats/row-builder.ts";
import { DAY_NANOS, endless, exactDecimal, exactInteger, timeOf, timeOfDay } from "../files/formats/schema/exact.ts";
import type { Duck } from "./database.ts";
import { trueName } from "./names.ts";

/** A column of a result. Its values take the forms that the Parquet reader gives, and a save keeps its type. */
interface ResultColumn {
  type: ColumnType;
  shape: Shape;
  convert(value: DuckDB.DuckDBValue): unknown;
}

function column<T>(
  type: ColumnType,
  convert: (value: T) => unknown = (value) => value,
  shape: Shape = {},
): ResultColumn {
  return { type, shape, convert: (value) => (value === null ? null : convert(value as T)) };
}

function time<T extends { isFinite: boolean }>(
  type: ColumnType,
  nanos: (value: T) => bigint,
  leaf?: LeafType,
): ResultColumn {
  return column(type, (value: T) => (value.isFinite ? timeOf(nanos(value)) : endless(nanos(value))), { leaf });
}

function holding(parts: Record<string, ResultColumn>): Shape {
  return { parts: new Map(Object.entries(parts).map(([name, { shape }]) => [name, shape])) };
}

/** With `readersTimes` a time of day is spelt as the Parquet reader spells it, and otherwise as DuckDB does. */
export function resultColumn(duck: Duck, type: DuckDB.DuckDBType, readersTimes: boolean): ResultColumn {
  const id = duck.DuckDBTypeId;
  const inner = (part: DuckDB.DuckDBType): ResultColumn => resultColumn(duck, part, readersTimes);
  const small = (bits: 8 | 16, signed: boolean): ResultColumn =>
    column("int", undefined, { leaf: integerLeaf(bits, signed) });
  const zoneless = timestampLeaf("MICROS", false);
  if (readersTimes && type.typeId === id.TIME) {
    return column("string", ({ micros }: DuckDB.DuckDBTimeValue) => timeOfDay(micros * 1000n), {
      leaf: timeLeaf("MICROS"),
    });
  }
  if (readersTimes && type.typeId === id.TIME_NS) {
    return column("string", ({ nanos }: DuckDB.DuckDBTimeNSValue) => timeOfDay(nanos), { leaf: timeLeaf("NANOS") });
  }
  switch (type.typeId) {
    case id.BOOLEAN:
      return column("boolean");
    case id.TINYINT:
    case id.UTINYINT:
      return small(8, type.typeId === id.TINYINT);
    case id.SMALLINT:
    case id.USMALLINT:
      return small(16, type.typeId === id.SMALLINT);
    case id.INTEGER:
      return column("int");
    case id.UINTEGER:
      return column("long", undefined, { leaf: integerLeaf(32, false) });
    case id.BIGINT:
      return column("long", exactInteger);
    case id.UBIGINT:
      return column(WIDEST_INTEGER, exactInteger, { leaf: integerLeaf(64, false) });
    case id.HUGEINT:
    case id.UHUGEINT:
    case id.BIGNUM:
      return column(WIDEST_INTEGER, exactInteger);
    case id.UUID:
      return column("string", String, { leaf: UUID_LEAF });
    case id.FLOAT:
      return column("float");
    case id.DOUBLE:
      return column("double");
    case id.DECIMAL: {
      const { width, scale } = type;
      return column(`decimal(${width},${scale})`, ({ value }: DuckDB.DuckDBDecimalValue) =>
        exactDecimal(value, width, scale),
      );
    }
    case id.VARCHAR:
      return type.alias === "JSON" ? column("json", parseJson) : column("string");
    case id.BLOB:
      return column("binary", ({ bytes }: DuckDB.DuckDBBlobValue) => new Uint8Array(bytes));
    case id.DATE:
      return time("date", ({ days }: DuckDB.DuckDBDateValue) => BigInt(days) * DAY_NANOS);
    case id.TIMESTAMP_S:
      return time("timestamp", ({ seconds }: DuckDB.DuckDBTimestampSecondsValue) => seconds * 1_000_000_000n, zoneless);
    case id.TIMESTAMP_MS:
      return time("timestamp", ({ millis }: DuckDB.DuckDBTimestampMillisecondsValue) => millis * 1_000_000n, zoneless);
    case id.TIMESTAMP:
      return time("timestamp", ({ micros }: DuckDB.DuckDBTimestampValue) => micros * 1000n, zoneless);
    case id.TIMESTAMP_TZ:
      return time("timestamp", ({ micros }: DuckDB.DuckDBTimestampValue) => micros * 1000n);
    case id.TIMESTAMP_NS:
      // DuckDB's infinities are pandas' first and last times.
      return column("timestamp_ns", ({ nanos }: DuckDB.DuckDBTimestampNanosecondsValue) => timeOf(nanos), {
        leaf: timestampLeaf("NANOS", false),
      });
    case id.LIST:
    case id.ARRAY: {
      const item = inner(type.valueType);
      return column(
        [item.type],
        ({ items }: DuckDB.DuckDBListValue) => items.map(item.convert),
        holding({ element: item }),
      );
    }
    case id.MAP: {
      const [key, item] = [inner(type.keyType), inner(type.valueType)];
      return column(
        new Map([[key.type as ScalarType, item.type]]),
        ({ entries }: DuckDB.DuckDBMapValue) =>
          new Map(entries.map((entry) => [key.convert(entry.key), item.convert(entry.value)])),
        holding({ key, value: item }),
      );
    }
    case id.STRUCT: {
      const { entryNames, entryTypes } = type;
      // The client keeps a struct's values by name, so it would lose these.
      if (new Set(entryNames).size < entryNames.length || entryNames.includes("__proto__")) {
        throw new LambentError("invalid", "The result has a struct without names. Write it as { 'a': 1, 'b': 2 }.");
      }
      const fields = entryTypes.map(inner);
      const names = distinctNames(entryNames).map(trueName);
      const build = rowBuilder<DuckDB.DuckDBStructValue>(
        fields.map(({ convert }, i) => [names[i], ({ entries }) => convert(entries[entryNames[i]])]),
      );
      return column(Object.fromEntries(fields.map((field, i) => [names[i], field.type])), build, {
        parts: new Map(fields.map(({ shape }, i) => [names[i], shape])),
      });
    }
    case id.SQLNULL:
      return column("null");
    default:
      // Times of day, intervals, enums and the like, as DuckDB spells them.
      return column("string", String);
  }
}
