/* "lambent/postgres" */

import type { Sink, Source } from "../../index.ts";
import { ANYTHING, COUNT, checkOptions, expect, LIST, NAMES, oneOf, TEXT } from "../options.ts";
import { Database } from "./database.ts";
import { tableName } from "./names.ts";
import type { PostgresOptions, ReadOptions, TableOptions, WriteOptions, Written } from "./options.ts";
import { querySelection, tableSelection } from "./selection.ts";
import { postgresSink } from "./sink.ts";
import { postgresSource } from "./source.ts";

export type { PostgresOptions, ReadOptions, TableOptions, WriteOptions, Written };

/** A row whose columns the compiler does not know. */
type AnyRow = Record<string, unknown>;

export interface Postgres {
  /** The rows of a table or a view, from one snapshot. Names are taken as they are spelt. */
  table<Row = AnyRow>(name: string, options?: TableOptions): Source<Row>;
  /** The rows of a query, from one snapshot. `params` are bound to `$1`, `$2` and so on. */
  query<Row = AnyRow>(text: string, params?: readonly unknown[], options?: ReadOptions): Source<Row>;
  /** Writes objects to a table, all of them or none. A table that does not exist is created. */
  into(name: string, options?: WriteOptions): Sink<object, Written>;
}

const READING = {
  splitBy: TEXT,
  partitions: COUNT,
  timestamps: oneOf("exact", "date", "string"),
  json: oneOf("parsed", "raw"),
};

/** A PostgreSQL database to read and write. Nothing connects until an action needs it. */
export function postgres(options: PostgresOptions): Postgres {
  checkOptions("postgres", options, {
    ...{ url: TEXT, host: TEXT, port: ANYTHING, database: TEXT, user: TEXT, username: TEXT },
    ...{ password: ANYTHING, ssl: ANYTHING, maxTasks: COUNT },
    // What else SST gives of a linked database.
    ...{ type: ANYTHING, reader: ANYTHING, clusterArn: ANYTHING, secretArn: ANYTHING },
  });
  const database = new Database({ ...options });
  return {
    table(name, given = {}) {
      checkOptions("table", given, { schema: TEXT, columns: NAMES, where: TEXT, params: LIST, ...READING });
      return postgresSource(database, tableSelection(tableName("table", name, given.schema), given), { ...given });
    },
    query(text, params = [], given = {}) {
      expect("query", "its SQL", text, TEXT);
      expect("query", "its parameters", params, LIST);
      checkOptions("query", given, READING);
      return postgresSource(database, querySelection(text, params), { ...given });
    },
    into(name, given = {}) {
      const mode = oneOf("append", "upsert", "replace");
      checkOptions("into", given, { schema: TEXT, mode, key: NAMES, columns: NAMES, stagingSchema: TEXT });
      if (given.key) expect("into, when it has a key,", "mode", given.mode, oneOf("upsert"));
      return postgresSink(database, tableName("into", name, given.schema), structuredClone(given));
    },
  };
}
