import { Graph } from "lambent";
import { describe, expect, test } from "vitest";
import { contextFor, expectClose, graphOf, load, MODES, randomGraph, valuesOf } from "../graph/graphs.ts";
import * as naive from "../graph/oracles.ts";

const SEEDS = Array.from({ length: 20 }, (_, seed) => seed);
const range = (length) => Array.from({ length }, (_, n) => n);

describe.each(MODES)("on the %s path", (mode) => {
  test.each(SEEDS)("random multigraph %i gives what the naive algorithms do", async (seed) => {
    const plain = randomGraph(seed);
    // Every third saves its state after each round, and every fourth is cut into many pieces and shards.
    const conf = {
      "graph.checkpointSeconds": seed % 3 === 0 ? 0 : 60,
      "task.bufferBytes": seed % 4 === 0 ? 1500 : undefined,
    };
    const graph = load(contextFor(mode, conf), plain);
    const [first, last] = [plain.ids[0], plain.ids.at(-1)];
    expect(await valuesOf(graph.connectedComponents())).toEqual(naive.components(plain));
    expect(await valuesOf(graph.stronglyConnectedComponents())).toEqual(naive.strongComponents(plain));
    expect(await valuesOf(graph.stronglyConnectedComponents(50))).toEqual(naive.strongComponents(plain));
    expect(await valuesOf(graph.triangleCount())).toEqual(naive.triangles(plain));
    expect(await valuesOf(graph.coreNumbers())).toEqual(naive.coreNumbers(plain));
    expect(await valuesOf(graph.labelPropagation(3))).toEqual(naive.labels(plain, 3));
    expect(await valuesOf(graph.bfs(last))).toEqual(naive.distances(plain, last));
    expect(await valuesOf(graph.weightedShortestPaths(first))).toEqual(naive.distances(plain, first, (attr) => attr));
    expect(await valuesOf(graph.shortestPaths([last, first]))).toEqual(naive.landmarkHops(plain, [last, first]));
    expectClose(await valuesOf(graph.clusteringCoefficient()), naive.clustering(plain));
    expectClose(await valuesOf(graph.staticPageRank(4, 0.2)), naive.staticRanks(plain, 4, 0.2));
    expectClose(await valuesOf(graph.staticPersonalizedPageRank(last, 3)), naive.staticRanks(plain, 3, 0.15, last));
  });

  test.each(SEEDS.slice(0, 12))(
    "pregel on random multigraph %i, with objects as attributes, is GraphX's",
    async (seed) => {
      const plain = randomGraph(seed);
      const options = { maxIterations: seed % 2 ? 3 : 30, activeDirection: ["in", "out", "either", "both"][seed % 4] };
      const program = [
        new Set(),
        (_id, attr, heard) => ({ value: ((attr.value ?? attr) + heard.size) % 7, rounds: (attr.rounds ?? 0) + 1 }),
        ({ srcId, dstId, srcAttr, dstAttr, attr }) =>
          srcAttr.value + dstAttr.value + attr < 9 ? [[attr % 2 ? srcId : dstId, new Set([attr])]] : [],
        (a, b) => new Set([...a, ...b]),
        options,
      ];
      const graph = load(contextFor(mode, { "graph.checkpointSeconds": seed % 3 }), plain).mapEdges(({ attr }) => attr);
      expect(await valuesOf(graph.pregel(...program))).toEqual(naive.pregel(plain, ...program));
    },
  );

  test("a narrow frontier follows edges in each direction", async () => {
    const plain = {
      ids: range(60),
      edges: range(59).map((n) => ({ srcId: n, dstId: n + 1, attr: 0 })),
      attrs: new Map(range(60).map((n) => [n, n === 30 ? 1 : 0])),
    };
    const spread = ({ srcId, dstId, srcAttr, dstAttr }) =>
      srcAttr === dstAttr
        ? []
        : [
            [srcId, 1],
            [dstId, 1],
          ];
    for (const activeDirection of ["in", "out", "either", "both"]) {
      const program = [0, (_id, attr, message) => Math.max(attr, message), spread, Math.max, { activeDirection }];
      expect(await valuesOf(load(contextFor(mode), plain).pregel(...program))).toEqual(naive.pregel(plain, ...program));
    }
  });

  test("PageRank to convergence on a loop with a sink, and going on from earlier ranks", async () => {
    const graph = graphOf(contextFor(mode), [
      [1, 2],
      [2, 3],
      [3, 1],
      [1, 4],
    ]);
    const ranked = await graph.pageRank(0);
    expectClose(
      await valuesOf(ranked),
      new Map([0.3078534, 0.2137622, 0.2646223, 0.2137622].map((share, i) => [i + 1, 4 * share])),
      1e-6,
    );
    expect((await ranked.edges.collect()).map(({ attr }) => attr)).toEqual([0.5, 1, 1, 0.5]);

    const closed = graphOf(contextFor(mode), [
      [1, 2],
      [2, 3],
      [3, 1],
      [1, 3],
    ]);
    const continued = closed.staticPageRank(2, { initial: await closed.staticPageRank(3) });
    expectClose(await valuesOf(continued), await valuesOf(closed.staticPageRank(5)));
    const each = await Promise.all([3, 1].map((src) => valuesOf(closed.staticPersonalizedPageRank(src, 4))));
    expect((await valuesOf(closed.staticParallelPersonalizedPageRank([3, 1], 4))).get(2)).toEqual(
      each.map((ranks) => ranks.get(2)),
    );
  });

  test("as in GraphX, one iteration finds no strong component, and two find the first", async () => {
    const graph = graphOf(contextFor(mode), [
      [0, 1],
      [1, 0],
      [1, 2],
      [2, 3],
      [3, 2],
    ]);
    const labels = (iterations) =>
      valuesOf(graph.stronglyConnectedComponents(iterations)).then((all) => [...all.values()]);
    expect([await labels(1), await labels(2), await labels(3)]).toEqual([
      [0, 1, 2, 3],
      [0, 0, 2, 3],
      [0, 0, 2, 2],
    ]);
  });

  test("an empty graph counts 0, and every algorithm gives nothing", async () => {
    const sc = contextFor(mode);
    const graph = Graph.from(sc.emptyRDD(), sc.parallelize([]));
    expect([
      await graph.numVertices(),
      await graph.numEdges(),
      await graph.triplets.count(),
      await graph.degrees.count(),
    ]).toEqual([0, 0, 0, 0]);
    const results = [
      graph.pageRank(0.1),
      graph.connectedComponents(),
      graph.stronglyConnectedComponents(),
      graph.triangleCount(),
      graph.coreNumbers(),
      graph.bfs(1),
    ];
    expect(await Promise.all(results.map(valuesOf))).toEqual(results.map(() => new Map()));
    await expect(graph.pickRandomVertex()).rejects.toThrow("the graph is empty");
  });

  test("SVD++ lowers its error, and the same seed gives the same factors", async () => {
    const sc = contextFor(mode);
    const edges = range(48).map((n) => ({
      srcId: n % 8,
      dstId: 100 + (n >> 3),
      attr: (n % 8) % 2 === (n >> 3) % 2 ? 5 : 1,
    }));
    const train = async (maxIters) => {
      const { graph, mean } = await Graph.fromEdges(sc.parallelize(edges)).svdPlusPlus({
        rank: 3,
        maxIters,
        minVal: 0,
        maxVal: 5,
        seed: 1,
      });
      return { mean, error: await graph.vertices.map(([, { error }]) => error).sum() };
    };
    const [early, again, late] = [await train(1), await train(1), await train(12)];
    expect(again).toEqual(early);
    expect(early.mean).toBeCloseTo(3);
    expect(late.error).toBeLessThan(early.error * 0.75);
  });
});

test.each([
  [
    "a message for a third vertex",
    (graph) =>
      graph.pregel(
        0,
        () => 0,
        () => [[9, 1]],
        Math.min,
      ),
    "one of the edge's two ends",
  ],
  [
    "a sendMsg that returns nothing",
    (graph) =>
      graph.pregel(
        0,
        () => 0,
        () => {},
        Math.min,
      ),
    "or [] for none",
  ],
  ["a source that is no vertex", (graph) => graph.personalizedPageRank(7, 0.1), "a vertex of the graph as its source"],
  ["a negative weight", (graph) => graph.mapEdges(() => -1).weightedShortestPaths(1), "weights of 0 or more"],
  ["a fraction as an id", (graph) => graphOf(graph.context, [[0.5, 1]]).numEdges(), "0.5 is not a vertex id"],
  ["a rounded id", (graph) => graphOf(graph.context, [[2 ** 60, 1]]).numEdges(), "use a bigint"],
  [
    "a tuple as an edge",
    (graph) => Graph.fromEdges(graph.context.parallelize([[1, 2]])).numEdges(),
    "An edge is { srcId, dstId, attr }",
  ],
  ["collecting in both directions", async (graph) => graph.collectEdges("both"), '"in", "out", "either"'],
])("%s is refused", async (_, use, message) => {
  await expect(use(graphOf(contextFor("auto"), [[1, 2]]))).rejects.toThrow(message);
});
