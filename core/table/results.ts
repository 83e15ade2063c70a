import type * as DuckDB from "@duckdb/node-api";
import { LambentError } from "../errors/lambent-error.ts";
import { distinctNames } from "../formats/column-names.ts";
import { parseJson } from "../formats/json/parse.ts";
import { rowBuilder } from "../formats/row-builder.ts";
import { DAY_NANOS, exactDecimal, exactInteger, timeOf } from "../formats/schema/exact.ts";
import { type ColumnType, type ScalarType, WIDEST_INTEGER } from "../formats/schema/types.ts";
import type { Duck } from "./database.ts";

/** A column of a result. Its values take the forms that the Parquet reader gives. */
interface ResultColumn {
  type: ColumnType;
  convert(value: DuckDB.DuckDBValue): unknown;
}

function column<T>(type: ColumnType, convert: (value: T) => unknown = (value) => value): ResultColumn {
  return { type, convert: (value) => (value === null ? null : convert(value as T)) };
}

/** DuckDB has times that are infinitely early and late, and those stay its words for them. */
function time<T extends { isFinite: boolean }>(type: ColumnType, nanos: (value: T) => bigint): ResultColumn {
  return column(type, (value: T) =>
    value.isFinite ? timeOf(nanos(value)) : nanos(value) < 0n ? "-infinity" : "infinity",
  );
}

export function resultColumn(duck: Duck, type: DuckDB.DuckDBType): ResultColumn {
  const id = duck.DuckDBTypeId;
  switch (type.typeId) {
    case id.BOOLEAN:
      return column("boolean");
    case id.TINYINT:
    case id.SMALLINT:
    case id.INTEGER:
    case id.UTINYINT:
    case id.USMALLINT:
      return column("int");
    case id.UINTEGER:
      return column("long");
    case id.BIGINT:
      return column("long", exactInteger);
    case id.UBIGINT:
    case id.HUGEINT:
    case id.UHUGEINT:
    case id.BIGNUM:
      return column(WIDEST_INTEGER, exactInteger);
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
      return time("timestamp", ({ seconds }: DuckDB.DuckDBTimestampSecondsValue) => seconds * 1_000_000_000n);
    case id.TIMESTAMP_MS:
      return time("timestamp", ({ millis }: DuckDB.DuckDBTimestampMillisecondsValue) => millis * 1_000_000n);
    case id.TIMESTAMP:
    case id.TIMESTAMP_TZ:
      return time("timestamp", ({ micros }: DuckDB.DuckDBTimestampValue) => micros * 1000n);
    case id.TIMESTAMP_NS:
      return time("timestamp_ns", ({ nanos }: DuckDB.DuckDBTimestampNanosecondsValue) => nanos);
    case id.LIST:
    case id.ARRAY: {
      const item = resultColumn(duck, type.valueType);
      return column([item.type], ({ items }: DuckDB.DuckDBListValue) => items.map(item.convert));
    }
    case id.MAP: {
      const [key, item] = [resultColumn(duck, type.keyType), resultColumn(duck, type.valueType)];
      return column(
        new Map([[key.type as ScalarType, item.type]]),
        ({ entries }: DuckDB.DuckDBMapValue) =>
          new Map(entries.map((entry) => [key.convert(entry.key), item.convert(entry.value)])),
      );
    }
    case id.STRUCT: {
      const { entryNames, entryTypes } = type;
      // The client keeps a struct's values by name, so it would lose these.
      if (new Set(entryNames).size < entryNames.length || entryNames.includes("__proto__")) {
        throw new LambentError("invalid", "The result has a struct without names. Write it as { 'a': 1, 'b': 2 }.");
      }
      const fields = entryTypes.map((each) => resultColumn(duck, each));
      const names = distinctNames(entryNames);
      const build = rowBuilder<DuckDB.DuckDBStructValue>(
        fields.map(({ convert }, i) => [names[i], ({ entries }) => convert(entries[entryNames[i]])]),
      );
      return column(Object.fromEntries(fields.map((field, i) => [names[i], field.type])), build);
    }
    case id.SQLNULL:
      return column("null");
    default:
      // Times of day, intervals, UUIDs, enums and the like, as DuckDB spells them.
      return column("string", String);
  }
}
