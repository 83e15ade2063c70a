import { createTestContext } from "lambent/testing";
import { describe, expect, test } from "vitest";
import type { Cluster } from "./cluster.ts";

export function graphs(cluster: Cluster) {
  describe("esGraph", () => {
    test("a graph in one index is ranked, and its ranks are written back", async () => {
      const vertices = Object.fromEntries([1, 2, 3, 4].map((id) => [id, { id, name: `v${id}` }]));
      const edges = [
        [1, 2],
        [2, "3"],
        [3, 1],
        [1, 4],
      ].map(([source, target], i) => [`e${i}`, { source, target }]);
      const index = await cluster.index({ ...vertices, ...Object.fromEntries(edges) }, 2, {
        properties: { target: { type: "long" } },
      });
      const es = { nodes: cluster.nodes };
      const ranks = await createTestContext().esGraph(index, index, es).pageRank(1e-9);
      const mappings = { properties: { rank: { type: "double" } } };
      await ranks.vertices.mapValues((rank) => ({ rank })).saveToEs(index, { ...es, operation: "update", mappings });
      const documents = await cluster.documents(index);
      for (const [i, share] of [0.3078534, 0.2137622, 0.2646223, 0.2137622].entries()) {
        expect(documents[i + 1]).toEqual({ ...vertices[i + 1], rank: expect.closeTo(4 * share, 5) });
      }
    });

    test("fields, queries and kinds of id are chosen, and 64-bit ids stay apart", async () => {
      const [a, b] = [180329151610840347n, 180329151610840346n];
      const vertices = await cluster.index({ [a]: { name: "a", age: 1 }, x: { name: "x" } });
      const edges = await cluster.index({ 1: `{"end":{"from":${a},"to":${b}},"w":1,"v":2}` });
      const graph = (more) =>
        createTestContext().esGraph(vertices, edges, {
          nodes: cluster.nodes,
          id: "_id",
          source: "end.from",
          target: "end.to",
          ...more,
        });
      expect(
        await graph({ vertexQuery: "name:a", vertexFields: ["name"], edgeFields: ["w"] }).triplets.collect(),
      ).toEqual([
        { srcId: a, dstId: b, srcAttr: { name: "a" }, dstAttr: null, attr: { end: { from: a, to: b }, w: 1 } },
      ]);
      expect((await graph({ ids: "string" }).vertices.keys().collect()).sort()).toEqual([`${b}`, `${a}`, "x"]);
      await expect(graph({}).numVertices()).rejects.toThrow(/"x" of index-\d+ has 'x' in "_id".*ids: "string"/);
      await expect(graph({ ids: "string", source: "from" }).numEdges()).rejects.toThrow('has no field "from"');
    });
  });
}
