import { checkOptions } from "../../base/errors/options.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import type { Compression } from "../../files/compression/codecs.ts";
import type { SaveMode } from "../../files/destination.ts";
import { objectOutput } from "../../files/formats/binary.ts";
import { savedTypesFile } from "../../files/formats/folders/saved-types.ts";
import { textOutput } from "../../files/formats/text.ts";
import { type FolderOptions, folderWriter, type OutputFormat } from "../../files/output.ts";
import type { DatasetImpl } from "../dataset-impl.ts";

export interface SaveOptions<Packing = Compression | "none"> {
  /** What to do if the folder exists: fail, which is the default, replace what it holds, add to that, or replace only the `partitionBy` folders that are written. */
  mode?: SaveMode;
  /** How each file is compressed. */
  compression?: Packing;
}

/** Actions that write a folder with a file for each partition. It appears whole, with `_SUCCESS`, or not at all. */
export class SaveActions {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** A line for each row: a string as it is, and arrays and objects as JSON. */
  saveAsTextFile(folder: string, options: SaveOptions = {}): Promise<void> {
    checkOptions("saveAsTextFile", options, ["mode", "compression"]);
    return saveFolder(this.impl, this.impl.operation("saveAsTextFile"), folder, textOutput, options);
  }

  /** In Lambent's own binary format, which keeps types. `sc.objectFile` reads it. */
  saveAsObjectFile(folder: string, options: Pick<SaveOptions, "mode"> = {}): Promise<void> {
    checkOptions("saveAsObjectFile", options, ["mode"]);
    return saveFolder(this.impl, this.impl.operation("saveAsObjectFile"), folder, objectOutput, options);
  }
}

/** Starts the action that writes a folder. `inferred` has rows that were kept when their schema was inferred. */
export function saveFolder<T, Plan>(
  impl: DatasetImpl,
  operation: Operation,
  folder: string,
  format: OutputFormat<T, Plan>,
  options: FolderOptions,
  inferred?: { rows: Node; release(run: Run): Promise<void> },
): Promise<void> {
  const node = inferred?.rows ?? impl.node;
  const write = folderWriter(operation, node, folder, format, {
    sidecar: async (folders) => savedTypesFile(folders),
    ...options,
  });
  return impl.act({
    operation,
    traits: [folder, options.mode, options.compression, options.partitionBy],
    effects: true,
    node,
    async execute(run) {
      await write(run);
      await inferred?.release(run);
    },
  });
}
