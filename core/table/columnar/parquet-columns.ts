import type { DuckDBStructType, DuckDBType } from "@duckdb/node-api";
import { type Duck, identifier, literal } from "../database.ts";
import { foldCase } from "../names.ts";
import { GIVE_UP } from "./text-ranges.ts";

/** Parquet gives these back as they were. */
export const STORED_AS_IS =
  /^(BOOLEAN|U?(TINYINT|SMALLINT|INTEGER|BIGINT)|FLOAT|DOUBLE|DECIMAL|VARCHAR|BLOB|UUID|DATE|TIMESTAMP(_TZ)?)$/;
const STORED_AS: Partial<Record<string, string>> = { HUGEINT: "DECIMAL(38,0)", ENUM: "VARCHAR" };

/** A SELECT list that DuckDB stores as the Parquet writer would. Undefined if a column is left to that writer. */
export function parquetList(
  duck: Duck,
  columns: { name: string; sql: string; type: DuckDBType }[],
): string | undefined {
  const id = duck.DuckDBTypeId;
  const areFit = (names: readonly string[]): boolean =>
    new Set(names.map(foldCase)).size === names.length && !names.some((name) => /^$|^lambent[: ]|\0/.test(name));
  const isKept = (type: DuckDBType): boolean => {
    if (type.typeId === id.LIST) return isKept(type.valueType);
    if (type.typeId === id.STRUCT) return areFit(type.entryNames) && type.entryTypes.every(isKept);
    return !type.alias && STORED_AS_IS.test(id[type.typeId]);
  };
  /** DuckDB's dictionaries would take -0 for 0. */
  const hasMinusZero = (sql: string, type: DuckDBType, depth: number): string | undefined => {
    if (type.typeId === id.FLOAT || type.typeId === id.DOUBLE) return `(${sql} = 0 AND signbit(${sql}))`;
    if (type.typeId === id.LIST) {
      const test = hasMinusZero(`_item${depth}`, type.valueType, depth + 1);
      return test && `len(list_filter(${sql}, lambda _item${depth}: ${test})) > 0`;
    }
    const names = type.typeId === id.STRUCT ? type.entryNames : [];
    return (
      names
        .flatMap(
          (name, i) => hasMinusZero(`${sql}[${literal(name)}]`, (type as DuckDBStructType).entryTypes[i], depth) ?? [],
        )
        .join(" OR ") || undefined
    );
  };
  const list = columns.map(({ name, sql, type }) => {
    const [other, isOdd] = [STORED_AS[id[type.typeId]], hasMinusZero(sql, type, 0)];
    const value = other
      ? `CAST(${sql} AS ${other})`
      : isOdd
        ? `CASE WHEN ${isOdd} THEN ${GIVE_UP} ELSE ${sql} END`
        : sql;
    return other || isKept(type) ? `${value} AS ${identifier(name)}` : undefined;
  });
  return list.includes(undefined) || !areFit(columns.map(({ name }) => name)) ? undefined : list.join(", ");
}
