/* What DuckDB's types mean for hashing, and for the way through Parquet between two stages. */

const NARROW_INTEGER = /^(TINYINT|SMALLINT|INTEGER|BIGINT|U(TINYINT|SMALLINT|INTEGER))$/;
const DIGITS: Record<string, number> = { BIGINT: 19, UBIGINT: 20, HUGEINT: 39 };
const NESTED = /^(STRUCT|MAP|UNION)\(|\]$/;
/** Parquet would round these, or give them back as another type. They travel as text. */
const CHANGED = /\b(U?HUGEINT|BIGNUM|INTERVAL|ENUM|BIT|TIME WITH|TIME_NS|TIMESTAMP_M?S)\b/;
const UNKNOWN = /\b(UNION|VARIANT|GEOMETRY|COLLATE|AGGREGATE_STATE|TYPE)\b/;
/** The type of a bare NULL, which becomes any other. A query's result has INTEGER in its place. */
export const NULL = '"NULL"';

/** The digits before and after the point, of an integer or a decimal. */
function digitsOf(type: string): [whole: number, scale: number] | undefined {
  const [, precision, scale] = /^DECIMAL\((\d+),(\d+)\)$/.exec(type) ?? [];
  if (precision) return [Number(precision) - Number(scale), Number(scale)];
  const whole = DIGITS[NARROW_INTEGER.test(type) ? "BIGINT" : type];
  return whole ? [whole, 0] : undefined;
}

export function isNumeric(type: string): boolean {
  return digitsOf(type) !== undefined || type === "DOUBLE" || type === "FLOAT";
}

/** DuckDB hashes -1 as an INTEGER and as a BIGINT differently. This is a type in which equal values of the two agree, if any is sure. */
export function hashTypeOf(a: string, b: string = a): string | undefined {
  if (NARROW_INTEGER.test(a) && NARROW_INTEGER.test(b)) return "BIGINT";
  if (a === b) return a === NULL ? "INTEGER" : a;
  if ([a, b].includes("DOUBLE") && isNumeric(a) && isNumeric(b)) return "DOUBLE";
  if ([a, b].every((type) => type === "DATE" || type === "TIMESTAMP")) return "TIMESTAMP";
  const [x, y] = [digitsOf(a), digitsOf(b)];
  if (!x || !y) return undefined;
  const [whole, scale] = [Math.max(x[0], y[0]), Math.max(x[1], y[1])];
  if (scale === 0) return "HUGEINT";
  return whole + scale <= 38 ? `DECIMAL(38,${scale})` : undefined;
}

export function canBeShuffled(type: string): boolean {
  return !UNKNOWN.test(type) && !(NESTED.test(type) && (CHANGED.test(type) || type.includes(NULL)));
}

export function cast(sql: string, type: string): string {
  return type === NULL ? "NULL" : `CAST(${sql} AS ${type})`;
}

/** The column as it is written for another stage. `cast` brings it back. */
export function asShuffled(id: string, type: string): string {
  return CHANGED.test(type) || type === NULL ? `CAST(${id} AS VARCHAR)` : id;
}
