import { expectArgument, expectCount } from "../../base/errors/arguments.ts";
import type { Row } from "../../dataset/types.ts";
import { componentsProgram } from "../algorithms/components.ts";
import { degreesProgram } from "../algorithms/degrees.ts";
import { coreNumbersProgram, labelPropagationProgram } from "../algorithms/neighbour-votes.ts";
import { distancesProgram, landmarksProgram } from "../algorithms/paths.ts";
import { strongComponentsProgram } from "../algorithms/strong-components.ts";
import { type Factors, type SvdOptions, svdPlusPlus } from "../algorithms/svd-plus-plus.ts";
import { TrianglesNode } from "../algorithms/triangles.ts";
import { ProgramNode } from "../execution/program-node.ts";
import type { Graph } from "../graph.ts";
import type { GraphImpl } from "../graph-impl.ts";
import { canonical, type VertexId } from "../storage/ids.ts";

/** Algorithms. Each runs when it is called, and gives the graph with its results as the vertices' attributes. */
export class AnalysisOperators<V, E, Id extends VertexId> {
  /** @internal */
  declare readonly impl: GraphImpl<V, E, Id>;

  /** Labels each vertex with the smallest id that it is connected to, whatever the direction of edges. */
  connectedComponents(this: Graph<V, E, Id>): Promise<Graph<Id, E, Id>> {
    return this.running(this.impl.operation("connectedComponents"), componentsProgram);
  }

  /** Labels each vertex with the smallest id on a cycle with it. As in GraphX, too few `iterations` miss some. */
  stronglyConnectedComponents(this: Graph<V, E, Id>, iterations: number = Infinity): Promise<Graph<Id, E, Id>> {
    expectArgument(iterations >= 1, "stronglyConnectedComponents", "1 or more iterations", iterations);
    return this.running(this.impl.operation("stronglyConnectedComponents"), strongComponentsProgram(iterations));
  }

  /** The triangles through each vertex, whatever the direction of edges. Loops and repeated edges do not count. */
  triangleCount(this: Graph<V, E, Id>): Promise<Graph<number, E, Id>> {
    return triangles(this, "triangleCount", false);
  }

  /** Of the edges that there could be between a vertex's neighbours, in either direction, the share that there are. */
  clusteringCoefficient(this: Graph<V, E, Id>): Promise<Graph<number, E, Id>> {
    return triangles(this, "clusteringCoefficient", true);
  }

  /** For each vertex, the hops from it to each landmark that it can reach. */
  shortestPaths(this: Graph<V, E, Id>, landmarks: readonly Id[]): Promise<Graph<Map<Id, number>, E, Id>> {
    expectArgument(Array.isArray(landmarks), "shortestPaths", "an array of ids", landmarks);
    return this.running(this.impl.operation("shortestPaths"), landmarksProgram(landmarks));
  }

  /** The hops from `source` to each vertex, along the edges; Infinity where there is no path. */
  bfs(this: Graph<V, E, Id>, source: Id): Promise<Graph<number, E, Id>> {
    return this.running(this.impl.operation("bfs"), distancesProgram(canonical(source), false));
  }

  /** The least sum of edge attributes from `source` to each vertex; Infinity where there is no path. */
  weightedShortestPaths(this: Graph<V, number, Id>, source: Id): Promise<Graph<number, number, Id>> {
    return this.running(this.impl.operation("weightedShortestPaths"), distancesProgram(canonical(source), true));
  }

  /** Finds communities: each round a vertex takes its neighbours' commonest label, and of several the smallest. */
  labelPropagation(this: Graph<V, E, Id>, rounds: number): Promise<Graph<Id, E, Id>> {
    expectArgument(Number.isInteger(rounds) && rounds >= 1, "labelPropagation", "1 or more rounds", rounds);
    return this.running(this.impl.operation("labelPropagation"), labelPropagationProgram(rounds));
  }

  /** For each vertex, the greatest `k` whose k-core has it. Direction, loops and repeated edges do not count. */
  async coreNumbers(this: Graph<V, E, Id>): Promise<Graph<number, E, Id>> {
    const plain = this.mapVertices(() => 0).mapEdges(() => 0);
    const cores = await plain
      .removeSelfEdges()
      .convertToCanonicalEdges()
      .running<number>(this.impl.operation("coreNumbers"), coreNumbersProgram);
    return this.outerJoinVertices(cores.vertices, (_id, _attr, core) => core ?? 0);
  }

  /** The largest subgraph in which every vertex has at least `k` neighbours. */
  async kCore(this: Graph<V, E, Id>, k: number): Promise<Graph<V, E, Id>> {
    expectCount("kCore", k);
    const { vertices } = await this.coreNumbers();
    const marked = this.outerJoinVertices(vertices, (_id, attr, core = 0) => ({ attr, kept: core >= k }));
    return marked.subgraph({ vpred: (_id, { kept }) => kept }).mapVertices((_id, { attr }) => attr as V & Row);
  }

  /** Learns a recommender from ratings, which are edges from users to items. `mean` is the mean rating. */
  svdPlusPlus(
    this: Graph<V, number, Id>,
    options: SvdOptions,
  ): Promise<{ graph: Graph<Factors, number, Id>; mean: number }> {
    return svdPlusPlus(this, options);
  }
}

function triangles<V, E, Id extends VertexId>(
  graph: Graph<V, E, Id>,
  operator: string,
  clustering: boolean,
): Promise<Graph<number, E, Id>> {
  const operation = graph.impl.operation(operator);
  const { topology } = graph.impl.parts;
  const degrees = new ProgramNode(operation, graph.impl.parts, degreesProgram);
  return graph.impl
    .with<number>(operation, { vertices: new TrianglesNode(operation, topology, degrees, clustering) })
    .computed(operation);
}
