import type { ColumnType } from "../../index.ts";
import { type Client, rowsOf } from "./database.ts";

/** The types that become something other than text, by their OIDs. */
const KINDS = {
  16: "boolean",
  17: "binary",
  20: "long",
  21: "int",
  23: "int",
  26: "long",
  114: "json",
  700: "float",
  701: "double",
  1082: "date",
  1114: "timestamp_ntz",
  1184: "timestamp",
  1700: "numeric",
  3802: "json",
} as const;

export interface Column {
  name: string;
  /** Of its values, or of their elements if it is an array. */
  kind: (typeof KINDS)[keyof typeof KINDS] | "string";
  isArray: boolean;
  /** For a numeric that declares them. */
  digits?: { precision: number; scale: number };
  /** Its type in SQL, less any domain. */
  sql: string;
}

/** Goes through domains to the type at the bottom, and again from an array's element. */
const RESOLVE = `
  WITH RECURSIVE step(n, depth, type, modifier, is_array, whole, whole_modifier) AS (
    SELECT n, 0, type, modifier, false, type, modifier FROM unnest($1::oid[], $2::int[]) WITH ORDINALITY AS given(type, modifier, n)
    UNION ALL
    SELECT n, depth + 1, below, next_modifier, is_array OR t.typtype <> 'd',
      CASE WHEN t.typtype = 'd' AND NOT is_array THEN below ELSE whole END,
      CASE WHEN t.typtype = 'd' AND NOT is_array THEN next_modifier ELSE whole_modifier END
    FROM step JOIN pg_catalog.pg_type t ON t.oid = step.type, LATERAL (
      SELECT CASE WHEN t.typtype = 'd' THEN t.typbasetype ELSE t.typelem END,
        CASE WHEN t.typtype = 'd' THEN t.typtypmod ELSE modifier END
    ) AS next(below, next_modifier)
    WHERE t.typtype = 'd' OR (NOT is_array AND t.typinput = 'array_in'::regproc AND t.typdelim = ',')
  )
  SELECT DISTINCT ON (n) type, modifier, is_array, pg_catalog.format_type(whole, whole_modifier) FROM step ORDER BY n, depth DESC`;

export async function columnsOf(
  client: Client,
  fields: { name: string; dataTypeID: number; dataTypeModifier: number }[],
): Promise<Column[]> {
  const given = [fields.map((field) => field.dataTypeID), fields.map((field) => field.dataTypeModifier)];
  return (await rowsOf(client, RESOLVE, given)).map(([type, modifier, isArray, sql], i) => {
    const kind = KINDS[Number(type) as keyof typeof KINDS] ?? "string";
    const [precision, scale] = [(Number(modifier) - 4) >> 16, (Number(modifier) - 4) & 0xffff];
    const digits = kind === "numeric" && precision > 0 && scale <= precision ? { precision, scale } : undefined;
    return { name: fields[i].name, kind, isArray: isArray === "t", digits, sql: sql as string };
  });
}

/** The most digits that Lambent stores, and that SQL computes with. */
export const WIDEST_DECIMAL = 76;
export const SQL_DIGITS = 38;

/** As Lambent names it. A numeric needs `digits`, or has the most there can be. */
export function typeOf({ kind, isArray, digits }: Column): ColumnType {
  const { precision, scale } =
    digits && digits.precision <= WIDEST_DECIMAL ? digits : { precision: WIDEST_DECIMAL, scale: SQL_DIGITS };
  const type = kind === "numeric" ? (`decimal(${precision},${scale})` as const) : kind;
  return isArray ? [type] : type;
}

const SQL_TYPES: Record<string, string> = {
  boolean: "boolean",
  int: "integer",
  long: "bigint",
  float: "real",
  double: "double precision",
  binary: "bytea",
  date: "date",
  timestamp: "timestamptz",
  timestamp_ns: "timestamptz",
  timestamp_ntz: "timestamp",
  time: "time",
  uuid: "uuid",
  json: "jsonb",
};

/** The type that a new table gives a column. */
export function sqlTypeOf(type: ColumnType): string {
  if (Array.isArray(type) && typeof type[0] === "string") return `${sqlTypeOf(type[0] as ColumnType)}[]`;
  if (typeof type !== "string") return "jsonb";
  const precision = /^decimal\((\d+), ?\d+\)$/.exec(type)?.[1];
  // So wide a decimal has its scale from the rows at hand, and would round those of a later write.
  return precision ? (Number(precision) < SQL_DIGITS ? type : "numeric") : (SQL_TYPES[type] ?? "text");
}
