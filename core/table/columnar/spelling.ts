/* SQL that spells values just as the writers of CSV and JSON do. */

import type { DuckDBType } from "@duckdb/node-api";
import { type Duck, literal } from "../database.ts";
import { GIVE_UP } from "./text-ranges.ts";

/** What JavaScript's `\s` matches. */
const SPACE = String.raw`[\t-\r \xa0\x{1680}\x{2000}-\x{200a}\x{2028}\x{2029}\x{202f}\x{205f}\x{3000}\x{feff}]`;
const NEEDS_QUOTES = String.raw`^$|^${SPACE}|${SPACE}$|[",;|\t\r\n]|^[sS][eE][pP]=`;

/** `kind` says how JSON has the text: as it is, in quotes, or in quotes and escaped. The text of a null is null. */
interface Spelt {
  sql: string;
  kind: "bare" | "word" | "text" | "nested";
}

/** Undefined if one of the columns has a type that is left to the writer. */
export function jsonLine(duck: Duck, columns: { sql: string; name: string; type: DuckDBType }[]): string | undefined {
  return objectOf(duck, columns, 0);
}

export function csvLine(
  duck: Duck,
  columns: { sql: string; type: DuckDBType }[],
  separator: string,
): string | undefined {
  const cells = columns.map(({ sql, type }) => {
    const { sql: text, kind } = spelt(duck, sql, type, 0) ?? {};
    if (!text || (kind !== "text" && kind !== "nested" && /[,;|\t]/.test(separator[0]))) return text;
    const test = `regexp_matches(${text}, ${literal(NEEDS_QUOTES)}) OR contains(${text}, ${literal(separator[0])})`;
    return `CASE WHEN ${test} THEN '"' || replace(${text}, '"', '""') || '"' ELSE ${text} END`;
  });
  return cells.includes(undefined) ? undefined : `concat(${cells.join(`, ${literal(separator)}, `)})`;
}

function objectOf(
  duck: Duck,
  fields: { sql: string; name: string; type: DuckDBType }[],
  depth: number,
): string | undefined {
  // An object has its numbered fields first, whatever their order was.
  if (fields.length === 0 || fields.some(({ name }) => /^\d+$|^$|^lambent:/.test(name))) return undefined;
  const values = fields.map(({ sql, type }) => jsonOf(duck, sql, type, depth));
  const parts = fields.map(
    ({ name }, i) => `${literal(`${i === 0 ? "{" : ","}${JSON.stringify(name)}:`)}, ${values[i]}`,
  );
  return values.includes(undefined) ? undefined : `concat(${parts}, '}')`;
}

function jsonOf(duck: Duck, value: string, type: DuckDBType, depth: number): string | undefined {
  const { sql, kind } = spelt(duck, value, type, depth) ?? {};
  const json = kind === "text" ? `to_json(${sql})::VARCHAR` : kind === "word" ? `'"' || ${sql} || '"'` : sql;
  return sql && `coalesce(${json}, 'null')`;
}

function spelt(duck: Duck, value: string, type: DuckDBType, depth: number): Spelt | undefined {
  const id = duck.DuckDBTypeId;
  const text = `${value}::VARCHAR`;
  const inYears = (time: string, sql: string): Spelt => ({
    sql: `CASE WHEN ${time} < '1000-01-01' OR ${time} > '9999-01-01' THEN ${GIVE_UP} ELSE ${sql} END`,
    kind: "word",
  });
  const nested = (sql: string | undefined): Spelt | undefined =>
    sql ? { sql: `CASE WHEN ${value} IS NOT NULL THEN ${sql} END`, kind: "nested" } : undefined;
  if (/^(BOOLEAN|U?(TINYINT|SMALLINT|INTEGER|BIGINT|HUGEINT))$/.test(id[type.typeId]))
    return { sql: text, kind: "bare" };
  switch (type.typeId) {
    case id.VARCHAR:
    case id.ENUM:
      return type.alias ? undefined : { sql: text, kind: "text" };
    case id.UUID:
      return { sql: text, kind: "word" };
    case id.FLOAT:
    case id.DOUBLE:
      return { sql: numberOf(`${value}::DOUBLE`), kind: "bare" };
    case id.DECIMAL:
      if (type.scale === 0) return { sql: text, kind: "bare" };
      if (type.width <= 15) return { sql: numberOf(`${value}::DOUBLE`), kind: "bare" };
      return type.scale < type.width ? { sql: text, kind: "word" } : undefined;
    case id.DATE:
      return inYears(value, `strftime(${value}, '%Y-%m-%dT00:00:00.000Z')`);
    case id.TIMESTAMP:
    case id.TIMESTAMP_TZ: {
      const time = type.typeId === id.TIMESTAMP ? value : `make_timestamp(epoch_us(${value}))`;
      const as = (digits: string): string => `strftime(${time}, '%Y-%m-%dT%H:%M:%S.${digits}Z')`;
      return inYears(time, `CASE WHEN epoch_us(${time}) % 1000 = 0 THEN ${as("%g")} ELSE ${as("%f")} END`);
    }
    case id.LIST: {
      const item = jsonOf(duck, `_item${depth}`, type.valueType, depth + 1);
      return nested(
        item && `concat('[', list_string_agg(list_transform(${value}, lambda _item${depth}: ${item})), ']')`,
      );
    }
    case id.STRUCT: {
      const fields = type.entryNames.map((name, i) => ({
        name,
        sql: `${value}[${literal(name)}]`,
        type: type.entryTypes[i],
      }));
      return nested(objectOf(duck, fields, depth));
    }
    default:
      return undefined;
  }
}

/** DuckDB finds the same digits as JavaScript, but turns to an exponent sooner, and gives that two digits. */
function numberOf(double: string): string {
  const [text, size] = [`${double}::VARCHAR`, `abs(${double})`];
  const digits = `replace(split_part(${size}::VARCHAR, 'e', 1), '.', '')`;
  return `CASE WHEN ${size} >= 1e15 THEN ${GIVE_UP}
    WHEN ${double} = trunc(${double}) THEN ${double}::BIGINT::VARCHAR
    WHEN ${size} < 1e-6 THEN replace(${text}, 'e-0', 'e-')
    WHEN ${size} < 1e-4 THEN concat(if(${double} < 0, '-', ''), if(${size} < 1e-5, '0.00000', '0.0000'), ${digits})
    ELSE ${text} END`;
}
