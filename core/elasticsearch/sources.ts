import type { Context } from "../dataset/context.ts";
import type { Dataset } from "../dataset/dataset.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { Session } from "../engine/lineage/session.ts";
import type { Graph } from "../graph/graph.ts";
import type { VertexId } from "../graph/storage/ids.ts";
import type { Document } from "./connector/fields.ts";
import { checkEsOptions } from "./connector/options.ts";
import { type EsMetadata, type EsReadOptions, esSource, READ_OPTIONS } from "./connector/source.ts";
import { type EsGraphOptions, graphOfDocuments } from "./graph-source.ts";
import { type Built, restoreCall } from "./restore/call.ts";
import type { EsRestoreOptions } from "./restore/options.ts";
import type { EsRestored } from "./restore/restore.ts";

/** What a job asks of a live Elasticsearch or OpenSearch cluster, other than to take a dataset. */
export class SearchSources {
  /** @internal */
  declare readonly session: Session;
  /** @internal */
  declare readonly wrap: <T>(node: Node) => Dataset<T>;

  /** `[id, source]` for each document of an index, alias or pattern, as it is when the first action reads it. */
  esRDD<T = Document>(
    index: string,
    options: EsReadOptions & { metadata: true },
  ): Dataset<[string, T & { _metadata: EsMetadata }]>;
  esRDD<T = Document>(index: string, options?: EsReadOptions): Dataset<[string, T]>;
  esRDD(index: string, options: EsReadOptions = {}): Dataset<unknown> {
    const operation = this.session.lineage.operation("esRDD");
    const connection = checkEsOptions("esRDD", options, ["query", "fields", "excludeFields", ...READ_OPTIONS]);
    return this.wrap(esSource(operation, this.session, index, connection, options));
  }

  /**
   * A graph whose attributes are documents. The two indices may be the same one. A vertex that only edges name has
   * null, as all have if `vertices` is null.
   */
  esGraph<V = Document, E = Document>(
    vertices: string | null,
    edges: string,
    options: EsGraphOptions & { ids: "string" },
  ): Graph<V | null, E, string>;
  esGraph<V = Document, E = Document>(
    vertices: string | null,
    edges: string,
    options?: EsGraphOptions,
  ): Graph<V | null, E, number | bigint>;
  esGraph(vertices: string | null, edges: string, options: EsGraphOptions = {}): Graph<unknown, unknown, VertexId> {
    return graphOfDocuments(this as unknown as Context, vertices, edges, options);
  }

  /** Has a cluster restore what `saveAsEsSnapshot` built, checks it, and only then switches aliases to it. */
  restoreEsSnapshot(built: Built, options: EsRestoreOptions): Promise<EsRestored> {
    return this.session.call(restoreCall(this.session.lineage.operation("restoreEsSnapshot"), built, options));
  }
}
