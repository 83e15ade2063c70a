import { defineJob, type Graph, type VertexDataset, z } from "lambent";

type Id = number | bigint;

/** Each gives a whole number for every vertex, so that a checksum of them can be compared exactly. */
const ALGORITHMS: Record<
  string,
  (graph: Graph<number, number, Id>, source: number) => Promise<VertexDataset<number, Id>>
> = {
  "page-rank": async (graph) => (await graph.staticPageRank(10)).vertices.mapValues((rank) => Math.round(rank * 1000)),
  components: async (graph) => (await graph.connectedComponents()).vertices.mapValues((label) => Number(label) & 1023),
  triangles: async (graph) => (await graph.triangleCount()).vertices,
  async pregel(graph, source) {
    const { vertices } = await graph
      .mapVertices((id) => (id === source ? 0 : Infinity))
      .pregel(
        Infinity,
        (_id, distance, offered) => Math.min(distance, offered),
        (t) => (t.srcAttr + t.attr < t.dstAttr ? [[t.dstId, t.srcAttr + t.attr]] : []),
        (a, b) => Math.min(a, b),
      );
    return vertices.mapValues((distance) => (distance === Infinity ? -1 : distance));
  },
};

export default defineJob({
  params: z.object({ algorithm: z.enum(Object.keys(ALGORITHMS)), input: z.string(), source: z.number() }),
  async run(sc, { algorithm, input, source }) {
    const values = await ALGORITHMS[algorithm](sc.edgeListFile(input), source);
    return values
      .map(([id, value]) => [1, value * ((Number(id) & 63) + 1)])
      .reduce((a, b) => [a[0] + b[0], a[1] + b[1]]);
  },
});
