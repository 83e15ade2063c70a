import { expectArgument } from "../../base/errors/arguments.ts";
import { checkOptions, expectSynchronous } from "../../base/errors/options.ts";
import type { Row } from "../../dataset/types.ts";
import { choiceOf, type Edge, type Triplet } from "../edge.ts";
import { byEnds, fromEnds } from "../edge-dataset.ts";
import type { Graph } from "../graph.ts";
import { GraphImpl } from "../graph-impl.ts";
import { compareIds, type VertexId } from "../storage/ids.ts";
import { edgePartitioner, PartitionStrategy } from "./partition-strategies.ts";

interface Predicates<V, E, Id extends VertexId> {
  /** Keeps an edge. */
  epred?(triplet: Triplet<V, E, Id>): unknown;
  /** Keeps a vertex. An edge goes with either of its ends. */
  vpred?(id: Id, attr: V): unknown;
}

/** Operators that change which vertices and edges there are. */
export class StructureOperators<V, E, Id extends VertexId> {
  /** @internal */
  declare readonly impl: GraphImpl<V, E, Id>;

  /** Each edge, pointing the other way. Nothing is moved. */
  get reverse(): Graph<V, E, Id> {
    const { topology } = this.impl.parts;
    return this.impl.with(this.impl.operation("reverse"), { topology: { ...topology, reversed: !topology.reversed } });
  }

  /** The vertices and edges that pass. A vertex that loses all its edges stays. */
  subgraph(predicates: Predicates<V, E, Id>): Graph<V, E, Id>;
  subgraph(epred: Predicates<V, E, Id>["epred"], vpred?: Predicates<V, E, Id>["vpred"]): Graph<V, E, Id>;
  subgraph(
    first?: Predicates<V, E, Id> | Predicates<V, E, Id>["epred"],
    second?: Predicates<V, E, Id>["vpred"],
  ): Graph<V, E, Id> {
    const given =
      typeof first === "object" ? checkOptions("subgraph", first, ["epred", "vpred"]) : { epred: first, vpred: second };
    const { epred = () => true, vpred = () => true } = given as Predicates<V, E, Id>;
    for (const fn of [epred, vpred]) expectSynchronous("subgraph", fn);
    const operation = this.impl.operation("subgraph", epred, vpred);
    const isKept = (t: Triplet<V, E, Id>): unknown =>
      vpred(t.srcId, t.srcAttr) && vpred(t.dstId, t.dstAttr) && epred(t);
    return this.impl.rebuilt(
      this.impl.triplets.impl.perRecord<Edge<E, Id>>(operation, "filter", isKept),
      this.impl.vertices.impl.perRecord(operation, "filter", ([id, attr]: [Id, V]) => vpred(id, attr)),
    );
  }

  /** The vertices and edges that `other` has too, with their attributes here. */
  mask(other: Graph<unknown, unknown, Id>): Graph<V, E, Id> {
    expectArgument(other?.impl instanceof GraphImpl, "mask", "a graph", other);
    const edges = this.impl.edges.innerJoin(other.edges, (_src, _dst, attr) => attr as E & Row);
    return this.impl.rebuilt<E>(
      edges,
      this.impl.vertices.innerJoin(other.vertices, (_id, attr) => attr as V & Row),
    );
  }

  /** `subgraph`, with the predicates put to the graph that `preprocess` makes of this one. */
  filter<W, F>(
    this: Graph<V, E, Id>,
    preprocess: (graph: Graph<V, E, Id>) => Graph<W, F, Id>,
    predicates: Predicates<W, F, Id>,
  ): Graph<V, E, Id> {
    return this.mask(preprocess(this).subgraph(predicates));
  }

  /** Merges the edges from one vertex to another, wherever they are. Edges in opposite directions stay apart. */
  groupEdges(merge: (a: E, b: E) => E): Graph<V, E, Id> {
    expectSynchronous("groupEdges", merge);
    return this.impl.rebuilt(
      fromEnds(byEnds(this.impl.edges).reduceWith<[[Id, Id], E], E>(this.impl.operation("groupEdges", merge), merge)),
    );
  }

  /** The graph without the edges that go from a vertex to itself. */
  removeSelfEdges(): Graph<V, E, Id> {
    return this.impl.rebuilt(this.impl.edges.filter(({ srcId, dstId }) => srcId !== dstId));
  }

  /** Points each edge from its smaller id to its larger, and merges duplicates: to the first, unless told how. */
  convertToCanonicalEdges(merge: (a: E, b: E) => E = (first) => first): Graph<V, E, Id> {
    expectSynchronous("convertToCanonicalEdges", merge);
    const ends = byEnds(this.impl.edges.map(pointingUp));
    return this.impl.rebuilt(
      fromEnds(ends.reduceWith<[[Id, Id], E], E>(this.impl.operation("convertToCanonicalEdges", merge), merge)),
    );
  }

  /** Regroups the edges. No answer depends on it, but on a large graph it can lessen what each round sends. */
  partitionBy(strategy: PartitionStrategy, partitions: number = this.impl.context.defaultParallelism): Graph<V, E, Id> {
    const partitioner = edgePartitioner(
      choiceOf("partitionBy", strategy, Object.values(PartitionStrategy)),
      partitions,
    );
    return this.impl.rebuilt(fromEnds(byEnds(this.impl.edges).partitionBy(partitioner)));
  }
}

function pointingUp<E, Id extends VertexId>(edge: Edge<E, Id>): Edge<E, Id> {
  return compareIds(edge.srcId, edge.dstId) <= 0 ? edge : { srcId: edge.dstId, dstId: edge.srcId, attr: edge.attr };
}
