export interface DynamoDbOptions {
  /** These three default to what the AWS SDK finds in its environment. */
  region?: string;
  endpoint?: string;
  credentials?: Credentials | (() => Promise<Credentials>);
  /** The most tasks that use one table at once. The default is 16. */
  maxTasks?: number;
}

interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
  sessionToken?: string;
}

export interface ScanOptions {
  /** A secondary index to scan in place of the table. */
  index?: string;
  /** A filter expression, such as `"#state = :state"`. Its values belong in `values`. */
  filter?: string;
  names?: Record<string, string>;
  values?: Record<string, unknown>;
  /** The top-level attributes to read. */
  columns?: readonly string[];
  /** Strongly consistent reads, which use twice the capacity. */
  consistent?: boolean;
  /** The most read capacity units to use in a second, over all tasks. */
  capacity?: number;
  /** The number of segments. Left out, it follows from the size of the table. */
  partitions?: number;
}

export interface WriteOptions {
  /** `"delete"` removes the item that has each row's key. The default is `"put"`. */
  mode?: "put" | "delete";
  /** The most write capacity units to use in a second, over all tasks. */
  capacity?: number;
}

export interface Written {
  /** The rows that were given. Several may have gone to one key. */
  written: number;
}

/** What an incremental export says of one item. */
export interface Change<Item> {
  keys: Partial<Item>;
  /** Null if the item was deleted. */
  newImage: Item | null;
  /** Null if it is new, or if the export has new images only. */
  oldImage: Item | null;
  /** In microseconds since 1970. */
  writtenAt: number;
}
