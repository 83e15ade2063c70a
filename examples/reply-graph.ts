import { defineJob, Graph, type VertexDataset, z } from "lambent";

/** Who answers whom on a mailing list. `tables` is the folder that the mailing-list job wrote. */
export default defineJob({
  params: z.object({ tables: z.string(), top: z.number().int().positive().default(10) }),

  async run(sc, { tables, top }) {
    const people = sc.parquetFile(`${tables}/reply_node.parquet`, {
      schema: z.object({ id: z.number(), sender: z.string() }),
    });
    const replies = sc.parquetFile(`${tables}/reply_edge.parquet`, {
      schema: z.object({ replier: z.number(), sender: z.number(), count: z.number() }),
    });
    const graph = Graph.from(
      people.map(({ id, sender }) => [id, sender]),
      replies.map(({ replier, sender, count }) => ({ srcId: replier, dstId: sender, attr: count })),
    ).cache();

    const leaders = (scores: VertexDataset<number>): Promise<[string, number][]> =>
      graph.vertices
        .innerJoin(scores, (_id, address, score): [string, number] => [address, score])
        .values()
        .sortBy(([address, score]) => [-score, address])
        .take(top);

    const [ranks, components] = await Promise.all([graph.pageRank(0.0001), graph.stronglyConnectedComponents()]);
    const sizes = components.vertices.map(([, label]) => [label, 1]).reduceByKey((a, b) => a + b);
    return {
      answeredByMost: await leaders(graph.inDegrees),
      answeringMost: await leaders(graph.outDegrees),
      highestRanked: await leaders(ranks.vertices),
      largestCircle: await sizes.values().max(),
    };
  },
});
