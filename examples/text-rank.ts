import { defineJob, Graph, z } from "lambent";

const Word = z.object({ id: z.string(), node_id: z.number(), raw: z.string(), pos: z.string(), num: z.number() });
type Word = z.infer<typeof Word>;

/** Runs of nouns and adjectives that stand side by side and have a noun among them. */
function phrasesOf(words: Word[]): Word[][] {
  const runs: Word[][] = [];
  for (const word of words.filter(({ node_id, pos }) => node_id > 0 && /^[NJ]/.test(pos))) {
    const run = runs.at(-1);
    if (run?.at(-1)?.num === word.num - 1) run.push(word);
    else runs.push([word]);
  }
  return runs.filter((run) => run.some(({ pos }) => pos.startsWith("N")));
}

/** The key phrases of one message: PageRank over which words stand near which. `tables` is the mailing-list job's folder. */
export default defineJob({
  params: z.object({ tables: z.string(), message: z.string() }),

  async run(sc, { tables, message }) {
    const near = sc
      .parquetFile(`${tables}/graf_edge.parquet`, {
        schema: z.object({ id: z.string(), node0: z.number(), node1: z.number() }),
      })
      .filter(({ id }) => id === message)
      .map(({ node0, node1 }) => [node0, node1]);
    const ranked = await Graph.fromEdgeTuples(near, 0, { uniqueEdges: true }).pageRank(0.0001);
    const ranks = await ranked.vertices.collectAsMap();

    const words = await sc
      .parquetFile(`${tables}/graf_node.parquet`, { schema: Word })
      .filter(({ id }) => id === message)
      .sortBy(({ num }) => num)
      .collect();
    const scores = new Map(
      phrasesOf(words).map((phrase) => [
        phrase.map(({ raw }) => raw.toLowerCase()).join(" "),
        phrase.reduce((sum, { node_id }) => sum + (ranks.get(node_id) ?? 0), 0),
      ]),
    );
    const total = [...scores.values()].reduce((a, b) => a + b, 0);
    const phrases = [...scores]
      .map(([phrase, score]) => ({ phrase, share: score / total }))
      .sort((a, b) => b.share - a.share);
    return { ranks, phrases };
  },
});
