import { folderWriter, type OutputFormat } from "../files/output.ts";
import { objectOutput } from "../formats/binary.ts";
import { textOutput } from "../formats/text.ts";
import { DatasetBase } from "./base.ts";

/** Actions that write a folder with a file for each partition. It appears whole, with `_SUCCESS`, or not at all. */
export class SaveActions<T> extends DatasetBase<T> {
  /** A line for each row: a string as it is, and arrays and objects as JSON. The folder must not exist. */
  saveAsTextFile(folder: string): Promise<void> {
    return this.save("saveAsTextFile", folder, textOutput);
  }

  /** In Lambent's own binary format, which keeps types. `sc.objectFile` reads it. */
  saveAsObjectFile(folder: string): Promise<void> {
    return this.save("saveAsObjectFile", folder, objectOutput);
  }

  /** @internal */
  save(operator: string, folder: string, format: OutputFormat<T>): Promise<void> {
    const operation = this.operation(operator);
    return this.act({
      operation,
      traits: [folder],
      effects: true,
      execute: folderWriter(operation, this.node, folder, format),
    });
  }
}
