import type { Schema } from "../base/schema/types.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { NodeSchema } from "../engine/lineage/node-schema.ts";
import type { Run } from "../engine/lineage/run.ts";
import type { FolderChooser } from "../files/file-source.ts";
import type { FolderTypes } from "../files/formats/folders/folder-types.ts";
import type { Origin } from "../files/formats/parquet/origin.ts";
import type { Shapes } from "../files/formats/parquet/shapes.ts";
import type { TextType } from "../files/formats/schema/text-values.ts";
import type { InputFile } from "../files/listing.ts";

/** Parquet files as one table. A file that is damaged is among them, and fails the query that needs it. */
export interface ParquetTable {
  schema: Schema;
  shapes: Shapes;
  files: InputFile[];
  folders: FolderTypes;
}

/** A Parquet table that was named by one path, which may be a folder. */
export interface ParquetFolder {
  /** That of its dataset. */
  id: number;
  path: string;
  /** Those that the user gave its folders' columns. */
  types: Record<string, TextType>;
  /** Gives the way to read it with only the folders that `choose` gives. Call it on the driver. */
  within(operation: Operation, choose: FolderChooser): (run: Run) => Promise<ParquetTable>;
}

/** The schema of a dataset that was read from typed files, or made by a query. */
export interface FileSchema extends NodeSchema {
  /** How the columns were stored, so that a save can store them alike. */
  origin?(run: Run): Promise<Origin>;
  /** The columns in their order, where that is not in `origin`. An object puts names such as 2024 first. */
  names?(run: Run): Promise<string[]>;
  parquet?(run: Run): Promise<ParquetTable>;
  folder?: ParquetFolder;
}

export function originOf({ schema }: { schema?: FileSchema }): FileSchema["origin"] {
  return schema?.origin;
}

/** Defined if the dataset's rows are just those of some Parquet files, so that SQL can read the files itself. */
export function parquetOf(node: Node): FileSchema["parquet"] {
  const schema: FileSchema | undefined = node.schema;
  return schema?.source === node ? schema.parquet : undefined;
}

export function folderOf(node: Node): ParquetFolder | undefined {
  return parquetOf(node) && (node.schema as FileSchema).folder;
}

/** The names of a `schema`, in the order that the dataset's source has them. */
export async function namesInOrder(node: Node, schema: Schema, run: Run, shapes?: Shapes): Promise<string[]> {
  const names = Object.keys(schema);
  if (!/^\d+$/.test(names[0] ?? "")) return names;
  const known: FileSchema | undefined = node.schema;
  const stated = (await known?.names?.(run)) ?? [
    ...(shapes ?? (await known?.origin?.(run))?.shapes ?? new Map()).keys(),
  ];
  return [...new Set([...stated.filter((name) => Object.hasOwn(schema, name)), ...names])];
}
