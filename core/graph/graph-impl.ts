import type { Context } from "../dataset/context.ts";
import type { Dataset } from "../dataset/dataset.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { Edge, Triplet } from "./edge.ts";
import { type EdgeDataset, edgeDataset } from "./edge-dataset.ts";
import { EdgeRows } from "./execution/edge-rows.ts";
import { Shipment } from "./execution/mirrors.ts";
import type { Graph } from "./graph.ts";
import type { VertexId } from "./storage/ids.ts";
import type { GraphParts } from "./storage/topology.ts";
import { type VertexDataset, vertexDataset } from "./vertex-dataset.ts";

/** What every family of graph operators builds on. */
export class GraphBase<V, E, Id extends VertexId> {
  /** @internal */
  readonly parts: GraphParts;
  /** The context that made this graph. */
  readonly context: Context;
  /** `[id, attribute]` pairs, in the order of their ids. */
  readonly vertices: VertexDataset<V, Id>;
  readonly edges: EdgeDataset<E, Id>;
  /** The edges, each with the attributes of its two ends. */
  readonly triplets: Dataset<Triplet<V, E, Id>>;
  /** @internal Shared by all that needs the vertices at the edges, so that they are sent once. */
  readonly shipment: Shipment;
  /** @internal */
  readonly degreesBy: Record<string, VertexDataset<number, Id>> = {};

  /** @internal Nothing is computed here. `shipment` is that of a graph with the same vertices. */
  constructor(
    context: Context,
    operation: Operation,
    parts: GraphParts,
    shipment = new Shipment(operation, parts.vertices),
  ) {
    this.context = context;
    this.parts = parts;
    this.shipment = shipment;
    this.vertices = this.asVertices(parts.vertices);
    this.edges = edgeDataset(context, new EdgeRows({ ...operation, name: "edges" }, parts));
    this.triplets = context.wrap(new EdgeRows({ ...operation, name: "triplets" }, parts, shipment));
  }

  /** @internal */
  operation(name: string, ...held: unknown[]): Operation {
    return this.context.session.lineage.operation(name, ...held);
  }

  /** @internal */
  asVertices<W>(node: Node): VertexDataset<W, Id> {
    return vertexDataset(this.context, node, this.parts.topology.index);
  }

  /** @internal The graph with some of its parts replaced. */
  with<W = V, F = E>(operation: Operation, changes: Partial<GraphParts>): Graph<W, F, Id> {
    const Same = this.constructor as typeof Graph;
    return new Same(
      this.context,
      operation,
      { ...this.parts, ...changes },
      changes.vertices ? undefined : this.shipment,
    );
  }

  /** @internal A graph with a topology of its own, of other edges and of these vertices or some of them. */
  rebuilt<F>(edges: Dataset<Edge<F, Id>>, vertices: Dataset<[Id, V]> = this.vertices): Graph<V, F, Id> {
    return (this.constructor as typeof Graph).from(vertices, edges);
  }
}
