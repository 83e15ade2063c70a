import type { Dataset } from "../../dataset/dataset.ts";
import { nodeOf } from "../../dataset/operators/layout.ts";
import type { Pair, Row } from "../../dataset/types.ts";
import { expectSynchronous } from "../../base/errors/options.ts";
import { StepNode } from "../../engine/lineage/per-record-node.ts";
import { GraphBase } from "../graph-impl.ts";
import { type Match, mapInPlace, matchById } from "../by-id.ts";
import type { Edge, Triplet } from "../edge.ts";
import type { Graph } from "../graph.ts";
import type { VertexId } from "../storage/ids.ts";

/** Operators that change attributes. The new graph shares the old one's numbering and packed edges. */
export class AttributeOperators<V, E, Id extends VertexId> extends GraphBase<V, E, Id> {
  mapVertices<W extends Row>(fn: (id: Id, attr: V) => W): Graph<W, E, Id> {
    expectSynchronous("mapVertices", fn);
    const operation = this.operation("mapVertices", fn);
    return this.with(operation, {
      vertices: mapInPlace(operation, this.parts.vertices, ([id, attr]: [Id, V]) => [id, fn(id, attr)]),
    });
  }

  mapEdges<F extends Row>(fn: (edge: Edge<E, Id>) => F): Graph<V, F, Id> {
    expectSynchronous("mapEdges", fn);
    const operation = this.operation("mapEdges", fn);
    return this.with(operation, { edgeAttrs: new StepNode(operation, this.edges.node, "map", fn) });
  }

  /** Gives each edge a new attribute, from its own and those of its ends. */
  mapTriplets<F extends Row>(fn: (triplet: Triplet<V, E, Id>) => F): Graph<V, F, Id> {
    expectSynchronous("mapTriplets", fn);
    const operation = this.operation("mapTriplets", fn);
    return this.with(operation, { edgeAttrs: new StepNode(operation, this.triplets.node, "map", fn) });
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
    const operation = this.operation(operator, trait);
    return this.with(operation, {
      vertices: matchById(operation, this.parts.vertices, nodeOf(operator, table), { combine, trait }),
    });
  }
}
