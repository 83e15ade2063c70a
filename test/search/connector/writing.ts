import { createTestContext } from "lambent/testing";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { type Cluster, numbered } from "./cluster.ts";

export function writing(cluster: Cluster) {
  describe("saveToEs", () => {
    const save = (rows: unknown[], index: string, options = {}) =>
      createTestContext()
        .parallelize(rows, 2)
        .saveToEs(index, { nodes: cluster.nodes, ...options });

    test("index, create, update, upsert and delete", async () => {
      const index = cluster.name();
      const rows = [
        ["日本", { a: 1 }],
        [2n, '{"a":2}'],
        [3, { a: 3 }],
      ];
      expect(await save(rows, index)).toEqual({ written: 3, rejected: 0, rejections: [] });
      await save([{ key: { id: 4 } }], index, { operation: "create", id: "key.id" });
      await save([["2", { b: 1 }]], index, { operation: "update" });
      await save([{ a: 3, b: 2 }, { a: 5 }], index, { operation: "upsert", id: ({ a }) => a });
      await save(["日本", "never there"], index, { operation: "delete" });
      const expected = { 2: { a: 2, b: 1 }, 3: { a: 3, b: 2 }, 4: { key: { id: 4 } }, 5: { a: 5 } };
      expect(await cluster.documents(index)).toEqual(expected);

      await expect(save([["2", { a: 9 }]], index, { operation: "create" })).rejects.toThrow(
        /"2" \(409 version_conflict/,
      );
      await expect(save([["6", {}]], index, { operation: "update" })).rejects.toThrow(/"6" \(404 document_missing/);
      const logged = vi.spyOn(console, "error").mockImplementation(() => {});
      onTestFinished(() => logged.mockRestore());
      const skipping = await save(
        [
          ["x".repeat(513), {}],
          ["7", { a: "text" }],
          ["5", { a: 5 }],
        ],
        index,
        { onReject: "skip" },
      );
      expect(logged).toHaveBeenCalledWith(expect.stringContaining('Skipped the document "7"'));
      expect(skipping).toMatchObject({
        written: 1,
        rejected: 2,
        rejections: [{ reason: "an id has at most 512 bytes" }, { id: "7", status: 400 }],
      });
      expect(await cluster.documents(index)).toEqual(expected);
    });

    test("longs keep their digits, and empty, null and missing stay apart, through a read and a write", async () => {
      const sources = {
        a: '{"n":180329151610840347,"s":""}',
        b: '{"n":-9223372036854775807,"s":null}',
        c: '{"n":1.5}',
      };
      const [from, to] = [await cluster.index(sources), cluster.name()];
      const [sc, es] = [createTestContext(), { nodes: cluster.nodes }];
      expect(await sc.esRDD(from, es).sortByKey().values().collect()).toStrictEqual([
        { n: 180329151610840347n, s: "" },
        { n: -9223372036854775807n, s: null },
        { n: 1.5 },
      ]);
      expect(await sc.esRDD(from, { ...es, query: { term: { n: 180329151610840347n } } }).count()).toBe(1);
      expect(await sc.esRDD(from, { ...es, query: { term: { n: 180329151610840346n } } }).count()).toBe(0);
      await sc.esRDD(from, es).saveToEs(to, es);
      for (const [id, text] of Object.entries(sources))
        expect(await cluster.text("GET", `/${to}/_source/${id}`)).toBe(text);
    });

    test("mappings and settings make the index, and routing survives a read with metadata", async () => {
      const [index, sc, es] = [cluster.name(), createTestContext(), { nodes: cluster.nodes }];
      await expect(save([{}], index, { autoCreate: false })).rejects.toThrow("does not exist, and autoCreate is false");
      const mappings = { _routing: { required: true }, properties: { n: { type: "double" } } };
      await save(Object.entries(numbered(8)), index, {
        routing: ({ 1: { n } }) => `r${n}`,
        mappings,
        settings: { number_of_shards: 2 },
      });
      const made = (await cluster.json("GET", `/${index}`))[index];
      expect([made.mappings, made.settings.index.number_of_shards]).toEqual([mappings, "2"]);
      await sc
        .esRDD(index, { ...es, metadata: true })
        .mapValues((each) => ({ ...each, n: each.n + 0.5 }))
        .saveToEs(index, { ...es, operation: "update" });
      expect(await cluster.json("GET", `/${index}/_source/7?routing=r7`)).toEqual({ n: 7.5 });
    });

    test("documents are sent to the pipeline", async () => {
      const index = await cluster.index();
      await expect(save([{}], index, { pipeline: "absent" })).rejects.toThrow(
        "pipeline with id [absent] does not exist",
      );
      await cluster.text("PUT", "/_ingest/pipeline/p", { processors: [] });
      await save([{}], index, { pipeline: "p" });
      expect(Object.values(await cluster.documents(index))).toEqual([{}]);
    });
  });
}
