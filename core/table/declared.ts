import type { InputFile } from "../files/listing.ts";
import type { FolderTypes } from "../formats/folder-types.ts";
import type { Schema } from "../formats/schema/types.ts";
import type { Node } from "../lineage/node.ts";
import type { Run } from "../lineage/run.ts";

/** What is known of a dataset as a table without a look at its rows. Any operator on it gives one that has none. */
interface Declared {
  schema(run: Run): Promise<Schema>;
  /** Set if its rows are just those of some Parquet files, so that SQL can read the files itself. */
  parquet?(run: Run): Promise<{ files: InputFile[]; folders: FolderTypes }>;
}

export const declared = new WeakMap<Node, Declared>();
