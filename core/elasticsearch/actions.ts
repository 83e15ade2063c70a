import { checkOptions } from "../base/errors/options.ts";
import { Write } from "../dataset/connector/writing.ts";
import type { DatasetImpl } from "../dataset/dataset-impl.ts";
import { type EsWriteOptions, writingOf } from "./connector/write-options.ts";
import { type EsWritten, esSink } from "./connector/writer.ts";
import { type EsSnapshot, type EsSnapshotOptions, SNAPSHOT_OPTIONS, toBuild } from "./snapshot/options.ts";
import { snapshotWriter } from "./snapshot/snapshot-writer.ts";

/** Actions that write to a live Elasticsearch or OpenSearch cluster, or build an index for one. */
export class EsActions<T> {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** Writes objects, their JSON, or `[id, object]` pairs. However often a task is tried, each row is one document. */
  saveToEs(index: string, options: EsWriteOptions<T> = {}): Promise<EsWritten> {
    const operation = this.impl.operation("saveToEs", options.id, options.routing);
    const writing = writingOf(operation.name, index, options);
    const { node, session } = this.impl;
    const write = new Write(operation, session, esSink(node, writing), node);
    return this.impl.act({ ...write, traits: [index, writing.operation, writing.id, writing.routing] });
  }

  /**
   * Builds an Elasticsearch or OpenSearch index of these rows, which are objects or `[id, object]` pairs, and adds it
   * as a snapshot to the repository in this folder. It appears whole or not at all.
   */
  saveAsEsSnapshot(repository: string, options: EsSnapshotOptions): Promise<EsSnapshot> {
    const operation = this.impl.operation("saveAsEsSnapshot");
    const checked = checkOptions(operation.name, options, SNAPSHOT_OPTIONS);
    const build = toBuild(operation.name, repository, checked, new Date());
    return this.impl.act({
      operation,
      traits: [repository, build.index, build.snapshot, build.shards, build.idField, build.routingField],
      effects: true,
      execute: snapshotWriter(operation, this.impl.node, build, (line) => this.impl.session.log(line)),
    });
  }
}
