import { type EsWriteOptions, writingOf } from "./connector/write-options.ts";
import { type EsWritten, esWriter } from "./connector/writer.ts";
import { DatasetBase } from "../dataset/dataset-impl.ts";

/** Actions that write to a live Elasticsearch or OpenSearch cluster. */
export class EsActions<T> extends DatasetBase<T> {
  /** Writes objects, their JSON, or `[id, object]` pairs. However often a task is tried, each row is one document. */
  saveToEs(index: string, options: EsWriteOptions<T> = {}): Promise<EsWritten> {
    const operation = this.operation("saveToEs", options.id, options.routing);
    const writing = writingOf(operation.name, index, options);
    return this.act({
      operation,
      traits: [index, writing.operation, writing.id, writing.routing],
      effects: true,
      execute: esWriter(operation, this.node, writing),
    });
  }
}
