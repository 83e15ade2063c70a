import { expectSynchronous } from "../../base/errors/options.ts";
import type { Dataset } from "../../dataset/dataset.ts";
import { nodeOf } from "../../dataset/operators/layout.ts";
import type { Pair, Row } from "../../dataset/types.ts";
import { PerRecordNode } from "../../engine/lineage/per-record-node.ts";
import { type Match, mapInPlace, matchById } from "../by-id.ts";
import type { Edge, Triplet } from "../edge.ts";
import type { Graph } from "../graph.ts";
import type { GraphImpl } from "../graph-impl.ts";
import type { VertexId } from "../storage/ids.ts";

/** Operators that change attributes. The new graph shares the old one's numbering and packed edges. */
export class AttributeOperators<V, E, Id extends VertexId> {
  /** @internal */
  declare readonly impl: GraphImpl<V, E, Id>;

  /** Gives each vertex a new attribute. The structure is shared with this graph. */
  mapVertices<W extends Row>(fn: (id: Id, attr: V) => W): Graph<W, E, Id> {
    expectSynchronous("mapVertices", fn);
    const operation = this.impl.operation("mapVertices", fn);
    return this.impl.with(operation, {
      vertices: mapInPlace(operation, this.impl.parts.vertices, ([id, attr]: [Id, V]) => [id, fn(id, attr)]),
    });
  }

  /** Gives each edge a new attribute. The structure is shared with this graph. */
  mapEdges<F extends Row>(fn: (edge: Edge<E, Id>) => F): Graph<V, F, Id> {
    expectSynchronous("mapEdges", fn);
    const operation = this.impl.operation("mapEdges", fn);
    return this.impl.with(operation, { edgeAttrs: new PerRecordNode(operation, this.impl.edges.node, "map", fn) });
  }

  /** Gives each edge a new attribute, from its own and those of its ends. */
  mapTriplets<F extends Row>(fn: (triplet: Triplet<V, E, Id>) => F): Graph<V, F, Id> {
    expectSynchronous("mapTriplets", fn);
    const operation = this.impl.operation("mapTriplets", fn);
    return this.impl.with(operation, { edgeAttrs: new PerRecordNode(operation, this.impl.triplets.node, "map", fn) });
  }

  /** Changes the vertices that `table` has a value for. Of several values for an id the last counts. */
  joinVertices<U>(table: Dataset<Pair<Id, U>>, fn: (id: Id, attr: V, other: U) => V): Graph<V, E, Id> {
    return this.matched<U, V>("joinVertices", table, fn, (id, attr, other, matched) =>
      matched ? fn(id as Id, attr, other as U) : attr,
    );
  }

  /** Changes every vertex. `other` is undefined where `table` has no value. */
  outerJoinVertices<U, W extends Row>(
    table: Dataset<Pair<Id, U>>,
    fn: (id: Id, attr: V, other: U | undefined) => W,
  ): Graph<W, E, Id> {
    return this.matched<U, W>("outerJoinVertices", table, fn, (id, attr, other) => fn(id as Id, attr, other));
  }

  /** @internal */
  matched<U, W>(operator: string, table: unknown, trait: unknown, combine: Match<V, U>["combine"]): Graph<W, E, Id> {
    expectSynchronous(operator, trait);
    const operation = this.impl.operation(operator, trait);
    return this.impl.with(operation, {
      vertices: matchById(operation, this.impl.parts.vertices, nodeOf(operator, table), { combine, trait }),
    });
  }
}
