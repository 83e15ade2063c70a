import { LambentError } from "../../base/errors/lambent-error.ts";
import { indexes, sum } from "../../base/streams/numbers.ts";
import type { Dataset } from "../../dataset/dataset.ts";
import type { StorageLevel } from "../../dataset/housekeeping.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Run } from "../../engine/lineage/run.ts";
import type { GraphImpl } from "../graph-impl.ts";
import type { VertexId } from "../storage/ids.ts";

/** Counts, caching and checkpoints. A graph's structure is always stored; caching is for its attributes. */
export class GraphHousekeeping<V, E, Id extends VertexId> {
  /** @internal */
  declare readonly impl: GraphImpl<V, E, Id>;

  /** The graph itself, which has GraphOps' operators as its own. */
  get ops(): this {
    return this;
  }

  /** The number of vertices. */
  numVertices(): Promise<number> {
    const { index } = this.impl.parts.topology;
    return this.impl.vertices.impl.act({
      operation: this.impl.operation("numVertices"),
      execute: async (run) => {
        // As in GraphX, counting is the usual way to fill a cache.
        const layout = await run.layout(this.impl.parts.vertices.persisted ? this.impl.parts.vertices : index);
        await layout.prepare?.(indexes(layout.count), run);
        return (await index.structure(run)).firsts[layout.count];
      },
    });
  }

  /** The number of edges. Parallel edges each count. */
  numEdges(): Promise<number> {
    const { store } = this.impl.parts.topology;
    const execute = async (run: Run): Promise<number> =>
      sum((await store.loaded(run)).pieces.map(({ edges }) => edges));
    return this.impl.edges.impl.act({ operation: this.impl.operation("numEdges"), execute });
  }

  /** The id of a vertex that is drawn at random. */
  async pickRandomVertex(): Promise<Id> {
    const [id] = await this.impl.vertices.keys().takeSample(false, 1);
    if (id === undefined) throw new LambentError("invalid", "pickRandomVertex needs a vertex, but the graph is empty.");
    return id;
  }

  /** Keeps the attributes once they have been computed. */
  cache(): this {
    return this.persist();
  }

  /** `cache`, with a storage level. */
  persist(level?: StorageLevel): this {
    for (const dataset of this.stored()) if (dataset.getStorageLevel() === "NONE") dataset.persist(level);
    return this;
  }

  /** Frees what was cached. */
  unpersist(_blocking?: boolean): this {
    for (const dataset of this.stored()) dataset.unpersist();
    return this;
  }

  /** Keeps the edges' attributes, which later graphs of a loop may share. */
  unpersistVertices(_blocking?: boolean): this {
    this.impl.vertices.unpersist();
    return this;
  }

  /** Checkpoints `vertices` and `edges`, each when an action next uses it. */
  checkpoint(): this {
    this.impl.vertices.checkpoint();
    this.impl.edges.checkpoint();
    return this;
  }

  /** Whether both `vertices` and `edges` are. */
  isCheckpointed(): boolean {
    return this.impl.vertices.isCheckpointed() && this.impl.edges.isCheckpointed();
  }

  /** The folders of the checkpoints that have been written. */
  getCheckpointFiles(): string[] {
    return [this.impl.vertices, this.impl.edges].flatMap((dataset) => dataset.getCheckpointFile() ?? []);
  }

  /** @internal Runs all the stages that its vertices need. */
  async computed(operation: Operation): Promise<this> {
    await this.impl.vertices.countPartitions(operation);
    return this;
  }

  /** @internal Attributes that are as they were loaded are in the store already. */
  stored(): Dataset<unknown>[] {
    const { topology, vertices, edgeAttrs } = this.impl.parts;
    return [vertices, ...(edgeAttrs === topology.store ? [] : [edgeAttrs])].map((node) => this.impl.context.wrap(node));
  }
}
