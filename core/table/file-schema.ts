import type { Schema } from "../base/schema/types.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { NodeSchema } from "../engine/lineage/node-schema.ts";
import type { Run } from "../engine/lineage/run.ts";
import type { FolderTypes } from "../files/formats/folders/folder-types.ts";
import type { Origin } from "../files/formats/parquet/origin.ts";
import type { Shapes } from "../files/formats/parquet/shapes.ts";
import type { InputFile } from "../files/listing.ts";

/** Parquet files as one table. A file that is damaged is among them, and fails the query that needs it. */
export interface ParquetTable {
  schema: Schema;
  shapes: Shapes;
  files: InputFile[];
  folders: FolderTypes;
}

/** The schema of a dataset that was read from typed files, or made by a query. */
export interface FileSchema extends NodeSchema {
  /** How the columns were stored, so that a save can store them alike. */
  origin?(run: Run): Promise<Origin>;
  parquet?(run: Run): Promise<ParquetTable>;
}

export function originOf({ schema }: { schema?: FileSchema }): FileSchema["origin"] {
  return schema?.origin;
}

/** Defined if the dataset's rows are just those of some Parquet files, so that SQL can read the files itself. */
export function parquetOf(node: Node): FileSchema["parquet"] {
  const schema: FileSchema | undefined = node.schema;
  return schema?.source === node ? schema.parquet : undefined;
}
