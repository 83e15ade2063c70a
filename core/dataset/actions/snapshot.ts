import {
  type EsSnapshot,
  type EsSnapshotOptions,
  SNAPSHOT_OPTIONS,
  toBuild,
} from "../../elasticsearch/snapshot/options.ts";
import { snapshotWriter } from "../../elasticsearch/snapshot/snapshot-writer.ts";
import { checkOptions } from "../../base/errors/options.ts";
import { DatasetBase } from "../dataset-impl.ts";

/** A dataset as a search index that no cluster had to build. */
export class SnapshotActions<T> extends DatasetBase<T> {
  /**
   * Builds an Elasticsearch or OpenSearch index of these rows, which are objects or `[id, object]` pairs, and adds it
   * as a snapshot to the repository in this folder. It appears whole or not at all.
   */
  saveAsEsSnapshot(repository: string, options: EsSnapshotOptions): Promise<EsSnapshot> {
    const operation = this.operation("saveAsEsSnapshot");
    const checked = checkOptions(operation.name, options, SNAPSHOT_OPTIONS);
    const build = toBuild(operation.name, repository, checked, new Date());
    return this.act({
      operation,
      traits: [repository, build.index, build.snapshot, build.shards, build.idField, build.routingField],
      effects: true,
      execute: snapshotWriter(operation, this.node, build, (line) => this.session.log(line)),
    });
  }
}
