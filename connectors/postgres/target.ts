import { NonRetryableError, type Schema } from "../../index.ts";
import { type Column, columnsOf, sqlTypeOf } from "./column-types.ts";
import { bound, type Client, rowsOf } from "./database.ts";
import { qualified, quoted, shown, type TableName } from "./names.ts";
import type { WriteOptions } from "./options.ts";

/** The table that a write goes to, as it was when the write began. */
export interface Target {
  label: string;
  /** These two are quoted. */
  table: string;
  staging: string;
  /** It does not exist, and the commit creates it. */
  isNew: boolean;
  /** Those that may be written. */
  columns: Column[];
  /** The user has named the columns, so other fields are left out. */
  picksColumns: boolean;
  /** Columns that the server computes. Fields of these names are left out. */
  generated: string[];
  /** Identity columns that take a value in an insert, and never in an update. */
  fixed: string[];
  /** Columns that can be neither null nor left to a default. */
  required: string[];
  /** Empty unless it is an upsert. */
  key: string[];
}

const LONGEST_NAME = 63;

const PLACE = `
  SELECT coalesce((SELECT nspname FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = relnamespace WHERE c.oid = to_regclass($1)), $2, current_schema()),
    to_regclass($1)::oid`;
const ATTRIBUTES = `
  SELECT attname, atttypid, atttypmod, attgenerated <> '', attidentity = 'a',
    EXISTS (SELECT FROM pg_catalog.pg_constraint WHERE conrelid = attrelid AND contype = 'p' AND attnum = ANY (conkey)),
    (attnotnull OR typnotnull) AND NOT atthasdef AND attidentity = '' AND typdefault IS NULL
  FROM pg_catalog.pg_attribute JOIN pg_catalog.pg_type t ON t.oid = atttypid WHERE attrelid = $1 AND attnum > 0 AND NOT attisdropped ORDER BY attnum`;

/** `schema` gives the rows' columns, and is asked only for a table that does not exist. */
export async function findTarget(
  client: Client,
  name: TableName,
  options: WriteOptions,
  stagingName: string,
  schema: () => Promise<Schema>,
): Promise<Target> {
  const [[home, oid]] = await rowsOf(client, PLACE, [qualified(name), name.schema]);
  const label = shown(name);
  if (home === null)
    throw new NonRetryableError(`There is no schema to create ${label} in. Name one, as in "public.${label}".`);
  const attributes = oid === null ? [] : await rowsOf(client, ATTRIBUTES, [oid]);
  const having = (flag: number): string[] =>
    attributes.filter((row) => row[flag] === "t").map(([column]) => column as string);
  const [generated, fixed, primaryKey, required] = [3, 4, 5, 6].map(having);
  const fields = attributes.map(([column, type, modifier]) => ({
    name: column as string,
    dataTypeID: Number(type),
    dataTypeModifier: Number(modifier),
  }));
  const all = await columnsOf(client, oid === null ? await newFields(client, name, await schema()) : fields);
  const columns = all.filter(
    (column) => !generated.includes(column.name) && (options.columns?.includes(column.name) ?? true),
  );
  const key = options.mode === "upsert" ? [...(options.key ?? primaryKey)] : [];
  if (options.mode === "upsert" && key.length === 0)
    throw new NonRetryableError(
      `${label} has no primary key, so an upsert needs key: the columns that tell its rows apart.`,
    );
  // With no table and no rows, nothing is known of the columns.
  for (const wanted of all.length > 0 ? [...(options.columns ?? []), ...key] : []) {
    if (columns.some((column) => column.name === wanted)) continue;
    throw new NonRetryableError(
      `${quoted(wanted)} is not among the columns to write to ${label}: ${columns.map((each) => each.name).join(", ")}.`,
    );
  }
  return {
    ...{
      label,
      columns,
      generated,
      fixed,
      required,
      key,
      isNew: oid === null,
      picksColumns: options.columns !== undefined,
    },
    table: qualified({ schema: home, table: name.table }),
    staging: qualified({ schema: options.stagingSchema ?? home, table: stagingName }),
  };
}

async function newFields(
  client: Client,
  { table }: TableName,
  schema: Schema,
): Promise<Parameters<typeof columnsOf>[1]> {
  // The server would cut it short without a word.
  const long = [table, ...Object.keys(schema)].find(
    (name) => Buffer.byteLength(name) > LONGEST_NAME || name.includes("\0"),
  );
  if (long !== undefined)
    throw new NonRetryableError(
      `PostgreSQL's names have at most ${LONGEST_NAME} bytes and no NUL, so rename ${JSON.stringify(long)}.`,
    );
  const list = Object.entries(schema).map(([name, type]) => `NULL::${sqlTypeOf(type)} AS ${quoted(name)}`);
  return (await client.query(bound(`SELECT ${list.join(", ")}`, []))).fields;
}
