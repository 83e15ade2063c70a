import { createTestContext } from "lambent/testing";
import { beforeAll, describe, expect, test } from "vitest";
import { type Cluster, numbered } from "./cluster.ts";

export function reading(cluster: Cluster) {
  describe("esRDD", () => {
    const read = (index: string, options = {}) =>
      createTestContext().esRDD(index, { nodes: cluster.nodes, ...options });
    const ids = async (index: string, options = {}) =>
      (await read(index, options).keys().collect()).map(Number).sort((a, b) => a - b);
    const documents = Object.entries(numbered(90)).map(([id, { n }]) => [
      id,
      { n, tag: n % 3 ? "b" : "a", at: { x: n, y: 1 } },
    ]);
    beforeAll(async () => {
      if (!cluster.node) return;
      await cluster.index(Object.fromEntries(documents.slice(0, 60)), 3, {}, "read-1");
      await cluster.index(Object.fromEntries(documents.slice(60)), 2, {}, "read-2");
    });

    test.each([
      [1, 17],
      // On OpenSearch so small a page would hold nothing but a tie between shards.
      [2, cluster.target.startsWith("opensearch") ? 1 : 15],
      [3, 10],
      [7, 8],
      [undefined, 90],
    ])("%s slices in pages of %s give each document of two indices once", async (partitions, pageSize) => {
      const rows = await read("read-*", { partitions, pageSize }).glom().collect();
      expect(rows).toHaveLength(partitions ?? 1);
      expect(rows.filter(({ length }) => length > 0).length).toBeGreaterThanOrEqual(Math.min(partitions ?? 1, 3));
      expect(rows.flat().sort(([a], [b]) => a - b)).toEqual(documents);
    });

    test("a query may be a clause, a body, JSON, a URI query or a query string", async () => {
      const clause = { range: { n: { lt: 3 } } };
      for (const query of [clause, { query: clause }, JSON.stringify({ query: clause }), "?q=<3&df=n", "n:<3"]) {
        expect(await ids("read-1,read-2", { query })).toEqual([0, 1, 2]);
      }
      expect(await ids("read-1", { query: "n:1000" })).toEqual([]);
      expect(await ids("nothing-*")).toEqual([]);
      await expect(ids("read-1", { query: { mtach: {} } })).rejects.toThrow(/400.*mtach/);
      await expect(ids("absent")).rejects.toThrow("no such index [absent]");
    });

    test("fields are selected, and metadata added", async () => {
      const first = async (options) => (await read("read-1", { query: "n:4", ...options }).first())[1];
      expect(await first({ fields: ["tag", "at.*"], excludeFields: ["at.y"] })).toEqual({ tag: "b", at: { x: 4 } });
      expect(await first({ fields: ["none"] })).toEqual({});
      expect(await first({ fields: [], metadata: true })).toEqual({
        _metadata: { _index: "read-1", _id: "4", _version: 1, _seq_no: expect.any(Number), _primary_term: 1 },
      });
    });

    test("every action of a dataset sees one point in time, and its loss is an error", async () => {
      const index = await cluster.index(numbered(5));
      const rows = read(index);
      expect(await rows.count()).toBe(5);
      await cluster.text("PUT", `/${index}/_doc/late?refresh=true`, { n: 5 });
      expect([await rows.count(), await read(index).count()]).toEqual([5, 6]);
      expect(await rows.mapPartitions((each) => [[...each].length]).collect()).toEqual([5]);
      await cluster.text("DELETE", `/${index}`);
      await expect(rows.count()).rejects.toThrow(/point in time|no such index/);
    });

    test("an index without _source is not read as empty documents", async () => {
      const index = await cluster.index(numbered(1), 1, { _source: { enabled: false } });
      await expect(read(index).collect()).rejects.toThrow(/_source/);
      expect(await ids(index, { fields: [] })).toEqual([0]);
    });

    if (cluster.target.startsWith("elasticsearch")) {
      test("vectors are read with the rest", async () => {
        const index = await cluster.index({ a: { v: [0.5, 2] } }, 1, {
          properties: { v: { type: "dense_vector", dims: 2, index: false } },
        });
        expect(await read(index).collect()).toEqual([["a", { v: [0.5, 2] }]]);
      });
    }
  });
}
