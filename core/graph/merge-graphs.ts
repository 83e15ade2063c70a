import { expectArgument } from "../base/errors/arguments.ts";
import { Graph } from "./graph.ts";
import type { VertexId } from "./storage/ids.ts";

/** One graph of several, in which vertices with equal attributes are one. Ids are new, from 0; every edge is kept. */
export function mergeGraphs<V, E>(...graphs: Graph<V, E, VertexId>[]): Graph<V, E> {
  expectArgument(
    graphs.length > 0 && graphs.every((graph) => graph instanceof Graph),
    "mergeGraphs",
    "some graphs",
    graphs,
  );
  const { context } = graphs[0];
  const numbered = context
    .union(graphs.map(({ vertices }) => vertices.values()))
    .distinct()
    .zipWithIndex()
    .cache();
  const edges = graphs.map((graph) => {
    const newIds = graph.vertices
      .map(([id, attr]): [V, VertexId] => [attr, id])
      .join(numbered)
      .values();
    const { triplets } = graph.outerJoinVertices(newIds, (_id, _attr, newId) => newId as number);
    return triplets.map(({ srcAttr, dstAttr, attr }) => ({ srcId: srcAttr, dstId: dstAttr, attr }));
  });
  return Graph.from(
    numbered.map(([attr, id]): [number, V] => [id, attr]),
    context.union(edges),
  );
}
