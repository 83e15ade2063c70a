import { expectArgument, expectCount } from "../base/errors/arguments.ts";
import { checkOptions } from "../base/errors/options.ts";
import { standardNormal } from "../base/stats/draws.ts";
import { seededRandom } from "../base/stats/random.ts";
import type { Context } from "../dataset/context.ts";
import type { Edge } from "./edge.ts";
import { Graph } from "./graph.ts";
import { IdTable } from "./storage/id-table.ts";

/** The chances that an R-MAT edge falls in the first one, two and three quadrants of its square. */
const QUADRANTS = [0.45, 0.6, 0.75];
/** One task draws them all, and remembers each so that none repeats. */
const MAX_RMAT_EDGES = 20_000_000;

/** Vertices 1 to `vertices - 1` each point at vertex 0. */
function starGraph(sc: Context, vertices: number): Graph<number, number> {
  return Graph.fromEdgeTuples(
    sc.range(1, vertices).map((id) => [id, 0]),
    1,
  );
}

/** Each vertex has its `[row, column]`, and points at the next one down and the next to the right. */
function gridGraph(sc: Context, rows: number, columns: number): Graph<[number, number], number> {
  for (const count of [rows, columns]) expectCount("gridGraph", count);
  const cells = sc
    .range(0, rows * columns)
    .map((id): [number, [number, number]] => [id, [Math.floor(id / columns), id % columns]]);
  const edges = cells.flatMap(([srcId, [row, column]]) =>
    [...(row + 1 < rows ? [srcId + columns] : []), ...(column + 1 < columns ? [srcId + 1] : [])].map((dstId) => ({
      srcId,
      dstId,
      attr: 1,
    })),
  );
  return Graph.from(cells, edges);
}

/** Exactly `edges` different edges, among `vertices` rounded up to a power of two. A vertex has its out-degree. */
function rmatGraph(sc: Context, vertices: number, edges: number, seed: number = Math.random()): Graph<number, number> {
  expectArgument(vertices >= 2 && vertices <= 2 ** 26, "rmatGraph", "from 2 to 2^26 vertices", vertices);
  const levels = Math.ceil(Math.log2(vertices));
  const most = Math.min(4 ** (levels - 1), MAX_RMAT_EDGES);
  expectArgument(Number.isInteger(edges) && edges >= 0 && edges <= most, "rmatGraph", `at most ${most} edges`, edges);
  function* draw(): Iterable<Edge<number>> {
    const random = seededRandom(seed);
    for (const seen = new IdTable(); seen.size < edges; ) {
      let [srcId, dstId] = [0, 0];
      for (let level = 0; level < levels; level++) {
        const chance = random();
        srcId = srcId * 2 + (chance >= QUADRANTS[1] ? 1 : 0);
        dstId = dstId * 2 + (chance >= QUADRANTS[2] || (chance >= QUADRANTS[0] && chance < QUADRANTS[1]) ? 1 : 0);
      }
      const before = seen.size;
      if (seen.add(srcId * 2 ** levels + dstId) === before) yield { srcId, dstId, attr: 1 };
    }
  }
  const graph = Graph.fromEdges(sc.parallelize([0], 1).flatMap(draw));
  return graph.outerJoinVertices(graph.outDegrees, (_id, _attr, degree) => degree ?? 0);
}

/** Each vertex has its out-degree, drawn from a log-normal distribution, and that many edges to random vertices. */
function logNormalGraph(
  sc: Context,
  vertices: number,
  options: { partitions?: number; mu?: number; sigma?: number; seed?: number } = {},
): Graph<number, number> {
  const {
    partitions,
    mu = 4,
    sigma = 1.3,
    seed = Math.random(),
  } = checkOptions("logNormalGraph", options, ["partitions", "mu", "sigma", "seed"]);
  expectArgument(
    Math.exp(mu - 4 * sigma) < vertices,
    "logNormalGraph",
    "more vertices than nearly every degree drawn",
    vertices,
  );
  const degrees = sc.range(0, vertices, { partitions }).map((id): [number, number] => {
    const random = seededRandom(seed, id, 1);
    for (;;) {
      const degree = Math.floor(Math.exp(mu + sigma * standardNormal(random)));
      if (degree < vertices) return [id, degree];
    }
  });
  return Graph.from(
    degrees,
    degrees.flatMap(([id, degree]) => generateRandomEdges(id, degree, vertices, seed)),
  );
}

/** `count` edges from `srcId` to random ids below `maxVertexId`. */
function generateRandomEdges(
  srcId: number,
  count: number,
  maxVertexId: number,
  seed: number = Math.random(),
): Edge<number>[] {
  const random = seededRandom(seed, srcId);
  return Array.from({ length: count }, () => ({ srcId, dstId: Math.floor(random() * maxVertexId), attr: 1 }));
}

export const GraphGenerators = { starGraph, gridGraph, rmatGraph, logNormalGraph, generateRandomEdges };
