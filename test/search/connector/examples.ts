import { runJob } from "lambent";
import { createTestContext } from "lambent/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { exampleIn } from "../../support/doc-examples.ts";
import type { Cluster } from "./cluster.ts";

/** PageRank on plain maps, for a graph in which every vertex has an edge out. */
function ranksOf(names: Set<string>, edges: [string, string][]) {
  const degrees = new Map<string, number>();
  for (const [from] of edges) degrees.set(from, (degrees.get(from) ?? 0) + 1);
  let ranks = new Map([...names].map((name) => [name, 1]));
  for (let round = 0; round < 200; round++) {
    const next = new Map([...names].map((name) => [name, 0.15]));
    for (const [from, to] of edges) next.set(to, next.get(to) + (0.85 * ranks.get(from)) / degrees.get(from));
    ranks = next;
  }
  return ranks;
}

export function examples(cluster: Cluster) {
  test("the example reads two graphs, merges and ranks them, and writes the ranks back", async () => {
    const result = await runJob("examples/es-graph.ts", {
      params: { nodes: cluster.nodes, vertices: 500 },
      workers: 1,
    });
    expect(result).toMatchObject({ vertices: 550, edges: 1800, written: [500, 100] });
    const graphs = await Promise.all([1, 2].map(async (n) => Object.values(await cluster.documents(`proteins-${n}`))));
    const edges = graphs.flatMap((documents) => {
      const names = new Map(documents.map(({ id, name }) => [id, name]));
      return documents.filter(({ kind }) => kind).map(({ source, target }) => [names.get(source), names.get(target)]);
    });
    const vertices = graphs.flat().filter(({ name }) => name);
    const expected = ranksOf(new Set(vertices.map(({ name }) => name)), edges);
    expect(vertices).toHaveLength(600);
    for (const { name, rank } of vertices) expect(rank / expected.get(name)).toBeCloseTo(1, 1.7);
  });

  test.each(['"books"', '"follows"'])("the manual's example with %s gives what it says", async (text) => {
    vi.stubEnv("ES_NODES", cluster.nodes);
    vi.stubEnv("ES_API_KEY", undefined);
    onTestFinished(() => void vi.unstubAllEnvs());
    const code = exampleIn("docs/elasticsearch.md", text);
    const run = new Function("sc", `return (async () => { ${code} })()`);
    expect(await run(createTestContext())).toEqual(JSON.parse(/\/\/ gives (.*)/.exec(code)[1]));
  });
}
