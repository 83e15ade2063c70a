import { defineJob, Graph } from "lambent";

/** Each kind of stage that graphs have: packing, numbering, shipping, rounds, looking at peers, and triangles. */
export default defineJob({
  async run(sc) {
    const ends: [number, number][] = [
      [5, 4],
      [4, 3],
      [3, 5],
      [3, 2],
      [1, 2],
      [0, 1],
      [8, 9],
    ];
    const graph = Graph.fromEdgeTuples(sc.parallelize(ends, 2));
    const results = await Promise.all([graph.bfs(5), graph.connectedComponents(), graph.triangleCount()]);
    return Promise.all(results.map(({ vertices }) => vertices.values().collect()));
  },
});
