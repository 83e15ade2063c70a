import { inspect } from "node:util";
import { LambentError } from "../base/errors/lambent-error.ts";
import { checkOptions } from "../base/errors/options.ts";
import type { Context } from "../dataset/context.ts";
import type { Dataset } from "../dataset/dataset.ts";
import { mixIn } from "../dataset/mix-in.ts";
import { nodeOf } from "../dataset/operators/layout.ts";
import type { Pair } from "../dataset/types.ts";
import { cachingStage } from "../engine/lineage/cache.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import type { Node } from "../engine/lineage/node.ts";
import { PerRecordNode } from "../engine/lineage/per-record-node.ts";
import { type Match, mapInPlace, matchById } from "./by-id.ts";
import type { Edge, Triplet } from "./edge.ts";
import { type EdgeDataset, fromEnds } from "./edge-dataset.ts";
import type { VertexReplicas } from "./execution/mirrors.ts";
import { GraphImpl } from "./graph-impl.ts";
import { AnalysisOperators } from "./operators/analysis.ts";
import { AttributeOperators } from "./operators/attributes.ts";
import { GraphHousekeeping } from "./operators/housekeeping.ts";
import { MessageOperators } from "./operators/messages.ts";
import type { PartitionStrategy } from "./operators/partition-strategies.ts";
import { RankOperators } from "./operators/ranks.ts";
import { StructureOperators } from "./operators/structure.ts";
import type { VertexId } from "./storage/ids.ts";
import { type GraphParts, topologyOf } from "./storage/topology.ts";
import type { VertexDataset } from "./vertex-dataset.ts";

/**
 * A directed multigraph with an attribute of type `V` on each vertex and one of type `E` on each edge: GraphX's Graph
 * and GraphOps.
 */
export interface Graph<out V, out E, Id extends VertexId = number>
  extends AttributeOperators<V, E, Id>,
    StructureOperators<V, E, Id>,
    MessageOperators<V, E, Id>,
    RankOperators<V, E, Id>,
    AnalysisOperators<V, E, Id>,
    GraphHousekeeping<V, E, Id> {}

// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: `mixIn` gives the class every member of the interface
export class Graph<V, E, Id extends VertexId = number> {
  /** The context that made this graph. */
  readonly context: Context;
  /** `[id, attribute]` pairs, in the order of their ids. */
  readonly vertices: VertexDataset<V, Id>;
  /** `{ srcId, dstId, attr }` for each edge. */
  readonly edges: EdgeDataset<E, Id>;
  /** The edges, each with the attributes of its two ends. */
  readonly triplets: Dataset<Triplet<V, E, Id>>;
  /** @internal */
  readonly impl: GraphImpl<V, E, Id>;

  /** @internal */
  constructor(context: Context, operation: Operation, parts: GraphParts, replicas?: VertexReplicas) {
    this.impl = new GraphImpl(Graph, context, operation, parts, replicas);
    this.context = context;
    this.vertices = this.impl.vertices;
    this.edges = this.impl.edges;
    this.triplets = this.impl.triplets;
  }

  /** An id that only edges have gets `defaultAttr`, or null. Of several vertices with one id the first counts. */
  static from<V, E, Id extends VertexId>(
    vertices: Dataset<Pair<Id, V>>,
    edges: Dataset<Edge<E, Id>>,
    defaultAttr: V = null as V,
  ): Graph<V, E, Id> {
    const [given, edgeRows] = [vertices, edges].map((dataset) => nodeOf("Graph.from", dataset));
    const operation = edges.impl.operation("Graph.from", defaultAttr);
    // They are read twice, for their ids and for their attributes, and must be the same both times.
    const table = new PerRecordNode(operation, given, "mapValues", (attr) => attr);
    table.cache = cachingStage(operation, table);
    const topology = topologyOf(operation, edgeRows, new PerRecordNode(operation, table, "keys"));
    const all = mapInPlace(operation, topology.index, (id: VertexId) => [id, defaultAttr]);
    const match: Match<V, V> = {
      combine: (_id, fallback, attr, matched) => (matched ? attr : fallback),
      merge: (first) => first,
    };
    return new Graph(edges.context, operation, {
      topology,
      vertices: matchById(operation, all, table, match),
      edgeAttrs: topology.store,
    });
  }

  /** Every vertex gets `defaultAttr`, or null. */
  static fromEdges<E, Id extends VertexId, V = null>(
    edges: Dataset<Edge<E, Id>>,
    defaultAttr: V = null as V,
  ): Graph<V, E, Id> {
    const node = nodeOf("Graph.fromEdges", edges);
    return graphOfEdges(edges.context, edges.impl.operation("Graph.fromEdges", defaultAttr), node, defaultAttr);
  }

  /** From `[srcId, dstId]` pairs. Each edge's attribute is 1, or with `uniqueEdges` how often its pair came. */
  static fromEdgeTuples<Id extends VertexId, V = null>(
    pairs: Dataset<Pair<Id, Id>>,
    defaultAttr: V = null as V,
    options: { uniqueEdges?: boolean | PartitionStrategy } = {},
  ): Graph<V, number, Id> {
    const name = "Graph.fromEdgeTuples";
    nodeOf(name, pairs);
    const operation = pairs.impl.operation(name, defaultAttr);
    const { uniqueEdges } = checkOptions(name, options, ["uniqueEdges"]);
    const ones = pairs.impl
      .perRecord<Pair<Id, Id>>(operation, "mapValues", (id) => id)
      .impl.perRecord<[[Id, Id], number]>(operation, "map", (ends) => [ends, 1]);
    const counted = uniqueEdges ? ones.reduceWith<[[Id, Id], number], number>(operation, (a, b) => a + b) : ones;
    return graphOfEdges(pairs.context, operation, fromEnds(counted).node, defaultAttr);
  }

  /** @internal */
  toJSON(): never {
    throw new LambentError(
      "invalid",
      "The result holds a graph, which is only a plan. Return graph.vertices.collect() or the like.",
    );
  }

  /** @internal */
  [inspect.custom](): string {
    return `Graph(${this.impl.parts.vertices.describe()})`;
  }
}

mixIn(Graph, [
  AttributeOperators,
  StructureOperators,
  MessageOperators,
  RankOperators,
  AnalysisOperators,
  GraphHousekeeping,
]);

/** The rows of `edges` are edges, or columns of them. */
export function graphOfEdges<V, E, Id extends VertexId>(
  context: Context,
  operation: Operation,
  edges: Node,
  attr: V,
): Graph<V, E, Id> {
  const topology = topologyOf(operation, edges);
  const vertices = mapInPlace(operation, topology.index, (id: VertexId) => [id, attr]);
  return new Graph(context, operation, { topology, vertices, edgeAttrs: topology.store });
}
