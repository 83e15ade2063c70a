import { defineJob, Graph, z } from "lambent";

/** A search along a path, which takes a round for each edge. */
export default defineJob({
  params: z.object({ rounds: z.number() }),
  async run(sc, { rounds }) {
    const path = Graph.fromEdgeTuples(sc.range(0, rounds).map((n) => [n, n + 1]));
    return (await path.bfs(0)).vertices.values().max();
  },
});
