export interface PostgresOptions {
  /** `postgres://user:password@host:5432/database`. Give this, or `host` and the fields below it. */
  url?: string;
  host?: string;
  port?: number;
  database?: string;
  user?: string;
  /** SST's name for `user`, so that a linked database can be given as it is. */
  username?: string;
  /** A function is called for each connection, as a token of RDS needs. */
  password?: string | (() => string | Promise<string>);
  /** True verifies the server's certificate. It takes the place of the URL's `sslmode`. */
  ssl?: boolean | { ca?: string; cert?: string; key?: string; servername?: string; rejectUnauthorized?: boolean };
  /** The most tasks that use this database at once, with a connection each. The default is 8. */
  maxTasks?: number;
}

export interface ReadOptions {
  /** A column by whose values the rows are split among tasks. A table needs none. */
  splitBy?: string;
  /** Left out, the count follows from the size of a table and the number of workers. */
  partitions?: number;
  /** `"exact"` gives a Date where one holds the time, and ISO text where not. `"date"` drops what is below 1 ms. */
  timestamps?: "exact" | "date" | "string";
  /** `"raw"` gives each JSON value as a `RawJson`, with its spacing and the order of its keys. */
  json?: "parsed" | "raw";
}

export interface TableOptions extends ReadOptions {
  /** For a table that has a dot in its own name. Otherwise `"sales.orders"` will do. */
  schema?: string;
  columns?: readonly string[];
  /** A condition in SQL, such as `"updated_at > $1"`. Values belong in `params`. */
  where?: string;
  params?: readonly unknown[];
}

export interface WriteOptions {
  schema?: string;
  /** The default is `"append"`. */
  mode?: "append" | "upsert" | "replace";
  /** The columns by which an upsert knows a row. The default is the primary key. */
  key?: readonly string[];
  /** Writes these fields alone. Otherwise a field that is no column is an error. */
  columns?: readonly string[];
  /** Where the staging table is made, if not beside the table. */
  stagingSchema?: string;
}

export interface Written {
  /** The rows that were given. In an upsert, several may have gone to one key. */
  written: number;
}
