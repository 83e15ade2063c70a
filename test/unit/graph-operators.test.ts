import { Edge, Graph, GraphGenerators, mergeGraphs, PartitionStrategy } from "lambent";
import { describe, expect, test } from "vitest";
import { contextFor, graphOf, load, MODES, randomGraph, valuesOf } from "../graph/graphs.ts";

const shown = async (graph) =>
  (await graph.edges.collect()).map(({ srcId, dstId, attr }) => `${srcId}>${dstId}:${attr}`).sort();
const idsOf = (graph) => graph.vertices.keys().collect();

/** Vertex 4 is only in an edge, 5 is in none, and 1 is given twice. */
function example(mode) {
  const sc = contextFor(mode);
  const edges = [
    [1, 2, 10],
    [2, 1, 20],
    [3, 3, 30],
    [1, 2, 40],
    [2, 4, 50],
  ].map(([srcId, dstId, attr]) => ({ srcId, dstId, attr }));
  return {
    sc,
    graph: Graph.from(
      sc.parallelize([
        [1, "a"],
        [2, "b"],
        [3, "c"],
        [5, "e"],
        [1, "again"],
      ]),
      sc.parallelize(edges),
      "?",
    ),
  };
}

describe.each(MODES)("on the %s path", (mode) => {
  test("vertices, edges and triplets", async () => {
    const { graph } = example(mode);
    expect(await graph.vertices.collect()).toEqual([
      [1, "a"],
      [2, "b"],
      [3, "c"],
      [4, "?"],
      [5, "e"],
    ]);
    expect([await graph.numVertices(), await graph.numEdges()]).toEqual([5, 5]);
    expect(await graph.triplets.map((t) => t.srcAttr + t.dstAttr + t.attr).collect()).toEqual([
      "ab10",
      "ba20",
      "cc30",
      "ab40",
      "b?50",
    ]);
    expect(await graph.vertices.getNumPartitions()).toBe(mode === "single" ? 1 : 3);
    expect([1, 2, 3, 4, 5]).toContain(await graph.pickRandomVertex());
  });

  test.each([0, 1, 2, 3, 4, 5, 6, 7])("random multigraph %i keeps its ids, edges and attributes", async (seed) => {
    const plain = randomGraph(seed);
    const graph = load(contextFor(mode, { "task.bufferBytes": 1500 }), plain);
    expect(await graph.vertices.collect()).toEqual([...plain.attrs]);
    expect(await graph.triplets.collect()).toEqual(
      plain.edges.map((e) => ({ ...e, srcAttr: plain.attrs.get(e.srcId), dstAttr: plain.attrs.get(e.dstId) })),
    );
    const sums = new Map();
    for (const { srcId, dstId, attr } of plain.edges)
      sums.set(dstId, (sums.get(dstId) ?? 0) + attr * plain.attrs.get(srcId));
    expect(
      await graph
        .aggregateMessages(
          ({ sendToDst, attr, srcAttr }) => sendToDst(attr * srcAttr),
          (a, b) => a + b,
        )
        .collectAsMap(),
    ).toEqual(sums);
  });

  test("maps and joins change attributes", async () => {
    const { sc, graph } = example(mode);
    const mapped = graph
      .mapVertices((id, name) => name + id)
      .mapEdges(({ attr }) => attr / 10)
      .mapTriplets((t) => t.srcAttr + t.attr);
    expect(await shown(mapped.reverse)).toEqual(["1>2:b22", "2>1:a11", "2>1:a14", "3>3:c33", "4>2:b25"]);
    const table = sc.parallelize([
      [2n, "x"],
      [9, "unknown"],
      [5, "y"],
      [5, "z"],
    ]);
    expect(
      await graph
        .joinVertices(table, (_id, a, b) => a + b)
        .vertices.values()
        .collect(),
    ).toEqual(["a", "bx", "c", "?", "ez"]);
    expect(
      await graph
        .outerJoinVertices(table, (_id, _a, b) => b)
        .vertices.values()
        .collect(),
    ).toEqual([undefined, "x", undefined, undefined, "z"]);
  });

  test("a table that only claims the graph's partitioner is put in place", async () => {
    const { sc, graph } = example(mode);
    const joined = graph.vertices.join(sc.range(0, 40, { partitions: 40 }).map((n) => [n, -n]));
    expect(
      await graph
        .outerJoinVertices(joined, (_id, _attr, [, n]) => n)
        .vertices.values()
        .collect(),
    ).toEqual([-1, -2, -3, -4, -5]);
  });

  test("degrees and collections", async () => {
    const { graph } = example(mode);
    expect(await graph.degrees.collect()).toEqual([
      [1, 3],
      [2, 4],
      [3, 2],
      [4, 1],
    ]);
    expect([
      await graph.inDegrees.lookup(4),
      await graph.outDegrees.lookup(4),
      await graph.reverse.outDegrees.lookup(4),
    ]).toEqual([[1], [], [1]]);
    expect(await graph.collectNeighborIds("out").collect()).toEqual([
      [1, [2, 2]],
      [2, [1, 4]],
      [3, [3]],
      [4, []],
      [5, []],
    ]);
    expect(await graph.collectNeighbors("in").lookup(2)).toEqual([
      [
        [1, "a"],
        [1, "a"],
      ],
    ]);
    expect(
      await graph
        .collectEdges("either")
        .mapValues((edges) => edges.map(({ attr }) => attr))
        .collect(),
    ).toEqual([
      [1, [10, 20, 40]],
      [2, [10, 20, 40, 50]],
      [3, [30, 30]],
      [4, [50]],
    ]);
  });

  test("structural operators", async () => {
    const { graph } = example(mode);
    const sub = graph.subgraph({ vpred: (id) => id !== 4, epred: ({ attr }) => attr !== 20 });
    expect([await shown(sub), await idsOf(sub)]).toEqual([
      ["1>2:10", "1>2:40", "3>3:30"],
      [1, 2, 3, 5],
    ]);
    expect(await shown(graph.mask(sub.mapEdges(() => 0)))).toEqual(await shown(sub));
    expect(await shown(graph.subgraph(({ attr }) => attr > 40))).toEqual(["2>4:50"]);
    expect(await shown(graph.groupEdges((a, b) => a + b))).toEqual(["1>2:50", "2>1:20", "2>4:50", "3>3:30"]);
    expect(await shown(graph.convertToCanonicalEdges())).toEqual(["1>2:10", "2>4:50", "3>3:30"]);
    expect([await graph.removeSelfEdges().numEdges(), await graph.removeSelfEdges().numVertices()]).toEqual([4, 5]);
    const busy = graph.filter((all) => all.outerJoinVertices(all.degrees, (_id, _name, degree = 0) => degree), {
      vpred: (_id, degree) => degree > 2,
    });
    expect(await busy.vertices.collect()).toEqual([
      [1, "a"],
      [2, "b"],
    ]);
    for (const strategy of Object.values(PartitionStrategy))
      expect(await shown(graph.partitionBy(strategy, 4))).toEqual(await shown(graph));
    const core = await graphOf(graph.context, [
      [1, 2],
      [2, 3],
      [3, 1],
      [3, 4],
    ]).kCore(2);
    expect([await idsOf(core), await core.numEdges()]).toEqual([[1, 2, 3], 3]);
  });

  test("the operators of vertex and edge datasets", async () => {
    const { sc, graph } = example(mode);
    const some = graph.vertices.filter(([id]) => id < 4);
    const other = sc.parallelize([
      [2, "b"],
      [3, "x"],
      [4, "y"],
    ]);
    expect([await some.minus(other).collect(), await some.diff(other).collect()]).toEqual([[[1, "a"]], [[3, "x"]]]);
    expect(
      await some
        .leftZipJoin(other, (_id, a, b) => a + (b ?? "-"))
        .values()
        .collect(),
    ).toEqual(["a-", "bb", "cx"]);
    expect(
      await some
        .mapValues((id, name) => name + id)
        .innerZipJoin(graph.outDegrees, (_id, a, n) => a + n)
        .values()
        .collect(),
    ).toEqual(["a12", "b22", "c31"]);
    const messages = sc.parallelize([
      [4, 1],
      [4, 2],
      [1, 5],
      [9, 9],
    ]);
    expect(
      await some
        .withEdges(graph.edges)
        .reverseRoutingTables()
        .aggregateUsingIndex(messages, (a, b) => a + b)
        .collect(),
    ).toEqual([
      [1, 5],
      [4, 3],
    ]);
    expect(
      await some
        .reindex()
        .aggregateUsingIndex(messages, (a, b) => a + b)
        .collect(),
    ).toEqual([[1, 5]]);
    const edges = graph.edges
      .mapValues(({ attr }) => attr + 1)
      .innerJoin(graph.edges.reverse, (_src, _dst, a, b) => `${a}/${b}`);
    expect(await shown({ edges })).toEqual(["1>2:11/20", "1>2:41/20", "2>1:21/10", "3>3:31/30"]);
  });

  test("string edges numbered by an uncached zipWithIndex keep their components", async () => {
    const pairs = contextFor(mode).parallelize([
      ["a", "b"],
      ["c", "d"],
    ]);
    const numbers = pairs.keys().union(pairs.values()).distinct().zipWithIndex();
    const edges = pairs.join(numbers).values().join(numbers).values();
    const { vertices } = await Graph.fromEdgeTuples(edges).connectedComponents();
    const groups = await vertices
      .join(numbers.map(([name, id]) => [id, name]))
      .values()
      .groupByKey()
      .values()
      .collect();
    expect(groups.map((names) => names.sort().join("")).sort()).toEqual(["ab", "cd"]);
  });

  test("mergeGraphs makes one vertex of those with equal attributes", async () => {
    const sc = contextFor(mode);
    const named = (names) =>
      Graph.from(
        sc.parallelize(names.map((name, id) => [id, { name }])),
        sc.parallelize([{ srcId: 0, dstId: 1, attr: names.length }]),
      );
    const merged = mergeGraphs(named(["a", "b"]), named(["b", "c", "a"]));
    expect(await idsOf(merged)).toEqual([0, 1, 2]);
    expect(await merged.triplets.map((t) => t.srcAttr.name + t.dstAttr.name + t.attr).collect()).toEqual([
      "ab2",
      "bc3",
    ]);
  });
});

test("a cached graph's attributes are computed once, and a checkpoint is noted", async () => {
  const { sc, graph } = example("auto");
  const calls = sc.longAccumulator();
  const counted = graph
    .mapVertices(() => calls.add(1))
    .mapEdges(() => calls.add(100))
    .cache()
    .checkpoint();
  for (const _ of [1, 2])
    await Promise.all([counted.triplets.count(), counted.vertices.count(), counted.edges.count()]);
  expect([calls.value, counted.isCheckpointed(), counted.getCheckpointFiles()]).toEqual([505, true, []]);
  expect(await counted.unpersist().ops.numVertices()).toBe(5);
});

test("the path follows from the graph's measured size", async () => {
  const shards = (edges) =>
    graphOf(
      contextFor("auto", { "task.bufferBytes": "64k" }),
      Array.from({ length: edges }, (_, n) => [n, n + 1]),
    ).vertices.getNumPartitions();
  expect(await shards(100)).toBe(1);
  expect(await shards(5000)).toBeGreaterThan(5);
});

test("tuples can be made unique, and mixed ids come back exact", async () => {
  const sc = contextFor("auto");
  expect(
    await shown(
      Graph.fromEdgeTuples(
        sc.parallelize([
          [1, 2],
          [2, 1],
          [1, 2],
        ]),
        0,
        { uniqueEdges: true },
      ),
    ),
  ).toEqual(["1>2:2", "2>1:1"]);
  expect(
    await valuesOf(
      Graph.fromEdgeTuples(
        sc.parallelize([
          [1n, "1"],
          [1, 2n ** 63n],
        ]),
      ),
    ),
  ).toEqual(
    new Map([
      [1, null],
      [2n ** 63n, null],
      ["1", null],
    ]),
  );
});

test("generators", async () => {
  const sc = contextFor("auto");
  const { starGraph, gridGraph, rmatGraph, logNormalGraph } = GraphGenerators;
  expect(await shown(starGraph(sc, 3))).toEqual(["1>0:1", "2>0:1"]);
  expect([await shown(gridGraph(sc, 2, 2)), await gridGraph(sc, 2, 3).vertices.lookup(4)]).toEqual([
    ["0>1:1", "0>2:1", "1>3:1", "2>3:1"],
    [[1, 1]],
  ]);
  const rmat = rmatGraph(sc, 100, 2000, 1);
  expect([
    new Set(await shown(rmat)).size,
    await rmat.vertices.values().sum(),
    await rmat.vertices.keys().max(),
  ]).toEqual([2000, 2000, 127]);
  expect(await rmat.edges.filter(({ srcId, dstId }) => srcId < 64 && dstId < 64).count()).toBeGreaterThan(700);
  const logNormal = logNormalGraph(sc, 500, { mu: 2, sigma: 0.5, seed: 1 });
  expect(await logNormal.numEdges()).toBe(await logNormal.vertices.values().sum());
  expect(await logNormal.vertices.values().mean()).toBeCloseTo(Math.exp(2 + 0.125) - 0.5, 0);
});

test("the functions on edges and triplets", () => {
  const t = { srcId: 1, dstId: 2, attr: "e", srcAttr: "a", dstAttr: "b" };
  expect([
    Edge.otherVertexId(t, 1),
    Edge.relativeDirection(t, 2),
    Edge.vertexAttr(t, 2),
    Edge.otherVertexAttr(t, 2),
    Edge.toTuple(t),
  ]).toEqual([2, "in", "b", "a", [[1, "a"], [2, "b"], "e"]]);
  expect(() => Edge.otherVertexId(t, 3)).toThrow("one end of the edge");
});
