import { existsSync, readFileSync } from "node:fs";
import { Graph } from "lambent";
import { beforeEach, describe, expect, test } from "vitest";
import { contextFor, expectClose, graphOf, MODES, valuesOf } from "../graph/graphs.ts";
import { outsideData } from "../support/outside.ts";

const DATA = "../shared/data";
const text = (name) => readFileSync(`${DATA}/${name}`, "utf8");
const rowsOf = (name) =>
  text(`graphalytics/${name}`)
    .trim()
    .split("\n")
    .map((line) => line.trim().split(" ").map(Number));
const numbered = (object) => new Map(Object.entries(object).map(([id, value]) => [Number(id), value]));

beforeEach((context) => void outsideData(context, "graphalytics"));

/** An adjacency list, or `.v` and `.e` files. An undirected graph gets each edge once in each direction. */
function graphalytics(sc, input: string, directed: boolean) {
  const weighted = existsSync(`${DATA}/graphalytics/${input}.e`);
  const lists = rowsOf(weighted ? `${input}.v` : input);
  const given = weighted
    ? rowsOf(`${input}.e`)
    : lists.flatMap(([src, ...targets]) => targets.map((dst) => [src, dst, 1]));
  const all = directed ? given : [...given, ...given.map(([src, dst, weight]) => [dst, src, weight])];
  const edges = [...new Map(all.map(([srcId, dstId, attr]) => [`${srcId} ${dstId}`, { srcId, dstId, attr }])).values()];
  return Graph.from(sc.parallelize(lists.map(([id]) => [id, 0])), sc.parallelize(edges));
}

const ALGORITHMS = {
  bfs: (graph, { source }) =>
    graph.bfs(source).then((found) => found.mapVertices((_id, hops) => Math.min(hops, 2 ** 63))),
  sssp: (graph, { source }) => graph.weightedShortestPaths(source),
  pr: (graph, { pr }) => graph.staticPageRank(pr, { redistribute: true }),
  cdlp: (graph, { cdlp }) => graph.labelPropagation(cdlp),
  lcc: (graph) => graph.clusteringCoefficient(),
  wcc: (graph) => graph.connectedComponents(),
};
const CASES = Object.keys(ALGORITHMS).flatMap((name) => [
  { name, input: `${name}/dir-input`, output: `${name}/dir-output`, directed: true, source: 1, pr: 14, cdlp: 5 },
  { name, input: `${name}/undir-input`, output: `${name}/undir-output`, directed: false, source: 1, pr: 26, cdlp: 5 },
  ...[true, false].map((directed) => {
    const input = `example/example-${directed ? "" : "un"}directed`;
    return {
      name,
      input,
      output: `${input}-${name.toUpperCase()}`,
      directed,
      source: directed ? 1 : 2,
      pr: 2,
      cdlp: 2,
    };
  }),
]);

describe.each(MODES)("on the %s path", (mode) => {
  test.each(CASES)("Graphalytics: $output", async (given) => {
    const found = await valuesOf(
      ALGORITHMS[given.name](graphalytics(contextFor(mode), given.input, given.directed), given),
    );
    expectClose(found, new Map(rowsOf(given.output)), /sssp|pr|lcc/.test(given.name) ? 1e-4 : 0);
  });

  test("Spark's followers example", async () => {
    const { pageRank, connectedComponents, triangleCount } = JSON.parse(text("spark-graphx/expected.json")).followers;
    const graph = contextFor(mode).edgeListFile(`${DATA}/spark-graphx/followers.txt`);
    expectClose(await valuesOf(graph.pageRank(pageRank.tol, pageRank.resetProb)), numbered(pageRank.ranks));
    expect(await valuesOf(graph.connectedComponents())).toEqual(numbered(connectedComponents.labels));
    expect(await valuesOf(graph.triangleCount())).toEqual(numbered(triangleCount.counts));
  });

  test("the constants of GraphX's own tests", async () => {
    const expected = JSON.parse(text("spark-graphx/expected.json"));
    const { loopWithSource, loopWithSink, star100, shortestPaths, stronglyConnectedComponents, twoTriangles } =
      expected;
    const sc = contextFor(mode);
    const expectRanks = async (ranked, shares, scale) => {
      const errors = [...(await valuesOf(ranked))].map(
        ([id, rank]) => (rank - scale * (shares[id] ?? shares.others)) ** 2,
      );
      expect(errors.reduce((a, b) => a + b)).toBeLessThan(1e-5);
    };
    star100.edges = Array.from({ length: 99 }, (_, n) => [n + 1, 0]);
    for (const [{ edges, numIter, tol, ranksOverN, personalizedFrom1 }, size] of [
      [loopWithSource, 4],
      [loopWithSink, 4],
      [star100, 100],
    ]) {
      const graph = graphOf(sc, edges);
      for (const ranked of [graph.staticPageRank(numIter), graph.pageRank(tol)])
        await expectRanks(ranked, ranksOverN, size);
      if (!personalizedFrom1) continue;
      for (const ranked of [graph.staticPersonalizedPageRank(1, numIter), graph.personalizedPageRank(1, tol)])
        await expectRanks(ranked, personalizedFrom1, 1);
    }

    const bothWays = (edges) => graphOf(sc, [...edges, ...edges.map(([a, b]) => [b, a])]);
    const paths = await bothWays(shortestPaths.edgesBothWays).shortestPaths(shortestPaths.landmarks);
    expect(await valuesOf(paths.mapVertices((_id, hops) => [...hops.values()]))).toEqual(
      numbered(shortestPaths.distances),
    );
    const { edges, numIter, labels } = stronglyConnectedComponents;
    expect(await valuesOf(graphOf(sc, edges).stronglyConnectedComponents(numIter))).toEqual(numbered(labels));
    expect(await valuesOf(bothWays(twoTriangles.edges).triangleCount())).toEqual(numbered(twoTriangles.counts));
  });

  test.each([
    [
      "facebook_combined.txt",
      { vertices: 4039, edges: 88_234, triangles: 1_612_010, weak: 1, largest: 4039, strong: 4039 },
    ],
    ["CA-GrQc.txt", { vertices: 5242, edges: 28_980, triangles: 48_260, weak: 355, largest: 4158, strong: 355 }],
  ])("SNAP: %s", async (name, expected) => {
    const graph = contextFor(mode).edgeListFile(`${DATA}/snap/${name}`, 3);
    const weak = await (await graph.connectedComponents()).vertices.values().countByValue();
    expect({
      vertices: await graph.numVertices(),
      edges: await graph.numEdges(),
      triangles: (await (await graph.triangleCount()).vertices.values().sum()) / 3,
      weak: weak.size,
      largest: Math.max(...weak.values()),
      strong: await (await graph.stronglyConnectedComponents()).vertices.values().distinct().count(),
    }).toEqual(expected);
  });
});
