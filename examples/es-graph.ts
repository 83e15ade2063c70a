import { type Context, defineJob, type EsConnection, mergeGraphs, z } from "lambent";

type Protein = { id: number; name: string };
type Interaction = { source: number; target: number; kind: string };

const KINDS = ["binds", "activates", "inhibits"];
const number = { type: "long" };
const word = { type: "keyword" };
const mappings = {
  properties: { id: number, name: word, source: number, target: number, kind: word, rank: { type: "double" } },
};

/** Fills an index with a made-up network of the proteins numbered from `first`. Low ids draw the most edges. */
async function generate(sc: Context, es: EsConnection, index: string, first: number, count: number): Promise<void> {
  const ids = sc.range(0, count);
  const proteins = ids.map((id): Protein => ({ id, name: `P${first + id}` }));
  const interactions = ids.flatMap((source) =>
    KINDS.map((kind, k): Interaction => {
      const chance = (Math.imul(source * KINDS.length + k + 1, 0x9e3779b1) >>> 0) / 2 ** 32;
      return { source, target: Math.floor(chance ** 3 * count), kind };
    }),
  );
  await proteins.saveToEs(index, { ...es, mappings, id: "name" });
  await interactions.saveToEs(index, { ...es, id: ({ source, kind }) => `${source}-${kind}` });
}

/**
 * Reads two graphs from a cluster, merges them where their vertices have the same name, ranks the whole, and writes
 * each vertex's rank back to its document. It first makes the indices `<prefix>-1` and `<prefix>-2`.
 */
export default defineJob({
  params: z.object({
    nodes: z.string().default("localhost:9200"),
    prefix: z.string().default("proteins"),
    vertices: z.number().int().min(10).default(316_719),
  }),

  async run(sc, { nodes, prefix, vertices }) {
    const es = { nodes, apiKey: process.env.ES_API_KEY, timeout: "10m" };
    const indices = [`${prefix}-1`, `${prefix}-2`];
    // The second has a fifth as many vertices, and shares half of them with the first.
    const shared = Math.floor(vertices / 10);
    await generate(sc, es, indices[0], 0, vertices);
    await generate(sc, es, indices[1], vertices - shared, 2 * shared);

    const graphs = indices.map((index) =>
      sc
        .esGraph<Protein, Interaction>(index, index, { ...es, pageSize: 5000 })
        .mapVertices((id, protein) => protein?.name ?? `${index} ${id}`)
        .mapEdges(({ attr }) => attr.kind),
    );
    const merged = mergeGraphs(...graphs).cache();
    const ranked = await merged.pageRank(0.0001);
    const ranks = merged.vertices
      .innerJoin(ranked.vertices, (_id, name, rank): [string, number] => [name, rank])
      .values()
      .cache();

    const written = [];
    for (const [i, graph] of graphs.entries()) {
      const updates = graph.vertices
        .map(([id, name]) => [name, id])
        .join(ranks)
        .mapValues(([, rank]) => ({ rank }));
      written.push((await updates.saveToEs(indices[i], { ...es, operation: "update" })).written);
    }
    return {
      vertices: await merged.numVertices(),
      edges: await merged.numEdges(),
      written,
      highest: await ranks.sortBy(([name, rank]) => [-rank, name]).take(3),
    };
  },
});
