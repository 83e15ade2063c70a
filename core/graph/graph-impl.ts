import type { Context } from "../dataset/context.ts";
import type { Dataset } from "../dataset/dataset.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { Edge, Triplet } from "./edge.ts";
import { type EdgeDataset, edgeDataset } from "./edge-dataset.ts";
import { EdgeRows } from "./execution/edge-rows.ts";
import { VertexReplicas } from "./execution/mirrors.ts";
import type { Graph } from "./graph.ts";
import type { VertexId } from "./storage/ids.ts";
import type { GraphParts } from "./storage/topology.ts";
import { type VertexDataset, vertexDataset } from "./vertex-dataset.ts";

/** What a graph's operators work with: its parts, and the ways to derive another graph from those. */
export class GraphImpl<V, E, Id extends VertexId> {
  readonly vertices: VertexDataset<V, Id>;
  readonly edges: EdgeDataset<E, Id>;
  readonly triplets: Dataset<Triplet<V, E, Id>>;
  readonly degreesBy: Record<string, VertexDataset<number, Id>> = {};

  /** Nothing is computed here. Graphs with the same vertices share their `replicas`, so that those are sent once. */
  constructor(
    private readonly graphClass: typeof Graph,
    readonly context: Context,
    operation: Operation,
    readonly parts: GraphParts,
    readonly replicas = new VertexReplicas(operation, parts.vertices),
  ) {
    this.vertices = this.asVertices(parts.vertices);
    this.edges = edgeDataset(context, new EdgeRows({ ...operation, name: "edges" }, parts));
    this.triplets = context.wrap(new EdgeRows({ ...operation, name: "triplets" }, parts, replicas));
  }

  operation(name: string, ...held: unknown[]): Operation {
    return this.context.session.lineage.operation(name, ...held);
  }

  asVertices<W>(node: Node): VertexDataset<W, Id> {
    return vertexDataset(this.context, node, this.parts.topology.index);
  }

  /** The graph with some of its parts replaced. */
  with<W = V, F = E>(operation: Operation, changes: Partial<GraphParts>): Graph<W, F, Id> {
    return new this.graphClass(
      this.context,
      operation,
      { ...this.parts, ...changes },
      changes.vertices ? undefined : this.replicas,
    );
  }

  /** A graph with a topology of its own, of other edges and of these vertices or some of them. */
  rebuilt<F>(edges: Dataset<Edge<F, Id>>, vertices: Dataset<[Id, V]> = this.vertices): Graph<V, F, Id> {
    return this.graphClass.from(vertices, edges);
  }
}
