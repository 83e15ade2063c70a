import { expectSynchronous } from "../base/errors/options.ts";
import type { Context } from "../dataset/context.ts";
import { Dataset } from "../dataset/dataset.ts";
import type { DatasetFields } from "../dataset/dataset-impl.ts";
import type { Row } from "../dataset/types.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { Edge } from "./edge.ts";
import type { VertexId } from "./storage/ids.ts";

/** GraphX's EdgeRDD. */
export type EdgeDataset<E, Id extends VertexId = number> = Pick<
  EdgeOperators<E, Id>,
  "mapValues" | "reverse" | "innerJoin"
> &
  Dataset<Edge<E, Id>>;

export function edgeDataset<E, Id extends VertexId>(context: Context, node: Node): EdgeDataset<E, Id> {
  return new EdgeOperators<E, Id>(context, node) as unknown as EdgeDataset<E, Id>;
}

/** Keyed by their two ends. */
export function byEnds<E, Id extends VertexId>(edges: Dataset<Edge<E, Id>>): Dataset<[[Id, Id], E]> {
  return edges.map(({ srcId, dstId, attr }) => [[srcId, dstId], attr]);
}

export function fromEnds<E, Id extends VertexId>(pairs: Dataset<[[Id, Id], E]>): Dataset<Edge<E, Id>> {
  return pairs.map(([[srcId, dstId], attr]) => ({ srcId, dstId, attr }));
}

/** A dataset at run time. Its type leaves out the operators that it replaces with its own. */
const Base: new <T>(context: Context, node: Node) => DatasetFields<T> = Dataset;

export class EdgeOperators<E, Id extends VertexId> extends Base<Edge<E, Id>> {
  /** Gives each edge a new attribute. */
  mapValues<F extends Row>(fn: (edge: Edge<E, Id>) => F): EdgeDataset<F, Id> {
    expectSynchronous("mapValues", fn);
    const mapped = (edge: Edge<E, Id>): Edge<F, Id> => ({ srcId: edge.srcId, dstId: edge.dstId, attr: fn(edge) });
    return edgeDataset(this.context, this.impl.perRecord(this.impl.operation("mapValues", fn), "map", mapped).node);
  }

  /** Each edge, pointing the other way. */
  get reverse(): EdgeDataset<E, Id> {
    const turned = ({ srcId, dstId, attr }: Edge<E, Id>): Edge<E, Id> => ({ srcId: dstId, dstId: srcId, attr });
    return edgeDataset(this.context, this.impl.perRecord(this.impl.operation("reverse"), "map", turned).node);
  }

  /** The edges that `other` has too. Of its several edges between the same ends the first counts, as in GraphX. */
  innerJoin<F, G extends Row>(
    other: Dataset<Edge<F, Id>>,
    fn: (srcId: Id, dstId: Id, attr: E, other: F) => G,
  ): EdgeDataset<G, Id> {
    expectSynchronous("innerJoin", fn);
    const firsts = byEnds(other).reduceWith<[[Id, Id], F], F>(this.impl.operation("innerJoin"), (first) => first);
    const joined = byEnds(this.impl.derive<Edge<E, Id>>(this.node)).join(firsts);
    const edgeOf = ([[srcId, dstId], [a, b]]: [[Id, Id], [E, F]]): Edge<G, Id> => ({
      srcId,
      dstId,
      attr: fn(srcId, dstId, a, b),
    });
    return edgeDataset(this.context, joined.impl.perRecord(this.impl.operation("innerJoin", fn), "map", edgeOf).node);
  }
}
