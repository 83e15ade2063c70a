/* "lambent/dynamodb" */

import type { Sink, Source } from "../../index.ts";
import { ANYTHING, COUNT, checkOptions, expect, NAMES, OBJECT, oneOf, SWITCH, TEXT } from "../options.ts";
import { exportSource } from "./export.ts";
import type { Change, DynamoDbOptions, ScanOptions, WriteOptions, Written } from "./options.ts";
import { scanSource } from "./scan.ts";
import { batchSink } from "./sink.ts";
import { Table } from "./table.ts";

export type { Change, DynamoDbOptions, ScanOptions, WriteOptions, Written };

/** An item whose attributes the compiler does not know. */
type AnyItem = Record<string, unknown>;

export interface DynamoDb {
  /** The items of a table, by a parallel scan. */
  table<Item = AnyItem>(name: string, options?: ScanOptions): Source<Item>;
  /** The items of a full export. `path` is its folder, which has manifest-summary.json, in S3 or on this machine. */
  export<Item = AnyItem>(path: string): Source<Item>;
  /** The changes in an incremental export. */
  incrementalExport<Item = AnyItem>(path: string): Source<Change<Item>>;
  /** Puts or deletes items, in batches. Those that were written before a failure stay. */
  into(name: string, options?: WriteOptions): Sink<object, Written>;
}

/** DynamoDB, to read and write. Nothing is asked of it until an action needs it. */
export function dynamodb(options: DynamoDbOptions = {}): DynamoDb {
  checkOptions("dynamodb", options, { region: TEXT, endpoint: TEXT, credentials: ANYTHING, maxTasks: COUNT });
  const tableNamed = (operator: string, name: string): Table => {
    expect(operator, "the table's name", name, TEXT);
    return new Table(name, { ...options });
  };
  return {
    table(name, given = {}) {
      const selection = { index: TEXT, filter: TEXT, names: OBJECT, values: OBJECT, columns: NAMES };
      checkOptions("table", given, { ...selection, consistent: SWITCH, capacity: COUNT, partitions: COUNT });
      return scanSource(tableNamed("table", name), { ...given });
    },
    export: (path) => exportSource("export", path),
    incrementalExport: (path) => exportSource("incrementalExport", path),
    into(name, given = {}) {
      checkOptions("into", given, { mode: oneOf("put", "delete"), capacity: COUNT });
      return batchSink(tableNamed("into", name), { ...given });
    },
  };
}
