import { describe, expect, test } from "vitest";
import { muteLogs, sc, withLog } from "../../support/files.ts";
import { TARGETS } from "../../support/search-node.ts";
import { answer, type Cluster, numbered } from "./cluster.ts";

export function counts(cluster: Cluster) {
  describe("counts and kinds of index", () => {
    muteLogs();
    const save = (rows, index, options = {}) =>
      sc()
        .parallelize(rows, 1)
        .saveToEs(index, { nodes: cluster.nodes, ...options });
    const read = (index, options = {}) => sc().esRDD(index, { nodes: cluster.nodes, ...options });
    const skip = { onReject: "skip" };

    test("a delete that finds nothing is counted apart, also when a reply is lost", async () => {
      const index = await cluster.index(numbered(3));
      let bulks = 0;
      const nodes = await cluster.proxy(async ({ url }, pass) => {
        const reply = await pass();
        return url.pathname.endsWith("_bulk") && bulks++ === 0 ? undefined : reply;
      });
      const deleting = { operation: "delete" };
      expect(await save(["0", "x", "0"], index, deleting)).toEqual({
        written: 1,
        notFound: 2,
        rejected: 0,
        rejections: [],
      });
      expect(await save(["1", "2", "y"], index, { ...deleting, nodes })).toMatchObject({ written: 2, notFound: 1 });
    });

    test("a fault of the index or the request fails the job, though rejects are skipped", async () => {
      const index = await cluster.index({}, 1, { _routing: { required: true } });
      await expect(save([{}], index, skip)).rejects.toThrow(/routing is required.*Give the routing option/);
      const routed = { ...skip, routing: () => "r" };
      await expect(save([{}], index, { ...routed, pipeline: "misspelt" })).rejects.toThrow("Check the pipeline's name");
      await cluster.text("PUT", `/${index}/_alias/${index}-read`, { is_write_index: false });
      await expect(save([{}], `${index}-read`, routed)).rejects.toThrow("no write index");
      await expect(save([{}], "Upper", skip)).rejects.toThrow(/must be lowercase/);
      await cluster.text("PUT", `/${index}/_settings`, { "index.blocks.write": true });
      await expect(save([{}], index, routed)).rejects.toThrow(/403 cluster_block_exception.*no fault of a document/);
    });

    test("a document's own words do not pass for a fault of the index", async () => {
      const index = await cluster.index({}, 1, { properties: { n: { type: "long" } } });
      const [result, log] = await withLog(() => save([{ n: "routing is required" }], index, skip));
      expect(result).toMatchObject({ written: 0, rejected: 1 });
      expect(log).toContain(`Warning: ${index} took no document`);
    });

    test("_id is the document's id, and no part of its source", async () => {
      const index = await cluster.index();
      await save([{ _id: "a", n: 1 }, '{"_id":{"$oid":"65f0"},"n":2.0}'], index, { id: "_id" });
      await save([{ _id: 3, _routing: "r", n: 3 }], index);
      expect(await cluster.placed(index)).toEqual([
        `${index} 3 r {"n":3}`,
        `${index} 65f0 - {"n":2}`,
        `${index} a - {"n":1}`,
      ]);
    });

    test("a data stream takes new documents, and changes to those that were read from it", async () => {
      const stream = `stream-${cluster.name()}`;
      await cluster.text("PUT", `/_index_template/${stream}`, { index_patterns: [stream], data_stream: {} });
      const rows = [1, 2, 3].map((n) => ({ "@timestamp": "2026-01-01T00:00:00Z", n }));
      // The embedded Elasticsearch has no routes to make or roll a stream.
      const mappings = cluster.isOpenSearch ? { properties: { n: { type: "short" } } } : undefined;
      await expect(save(rows, stream, { settings: {} })).rejects.toThrow("takes its settings from its template");
      expect((await save(rows, stream, { operation: "create", mappings })).written).toBe(3);
      if (mappings) expect(await cluster.text("GET", `/${stream}/_mapping`)).toContain('"short"');
      await expect(save(rows, stream, skip)).rejects.toThrow('A data stream takes the operation "create"');
      await cluster.text("POST", `/${stream}/_rollover`);
      const es = { nodes: cluster.nodes };
      const changed = read(stream, { query: "n:1", partitions: 2 }).mapValues(() => ({ n: 10 }));
      expect((await changed.saveToEs(stream, { ...es, operation: "update" })).written).toBe(1);
      expect(
        (
          await read(stream, { query: "n:2" })
            .keys()
            .saveToEs(stream, { ...es, operation: "delete" })
        ).written,
      ).toBe(1);
      expect((await read(stream).collect()).map(([, { n }]) => n).sort()).toEqual([10, 3]);
    });

    test("now is one time for all the pages of a read", async () => {
      const dates = {
        at: { type: "date" },
        seconds: { type: "date", format: "epoch_second" },
        word: { type: "keyword" },
      };
      const index = await cluster.index({}, 1, { properties: dates });
      const edge = Date.now() - 50_000;
      // One of these leaves the last 50 seconds every 5 ms.
      const rows = Array.from({ length: 4000 }, (_, n) => ({
        at: edge + 5 * n,
        seconds: ((edge + 5 * n) / 1000).toFixed(3),
        word: "oak",
      }));
      await save([...rows, { at: edge + 49_000, seconds: Math.round(edge / 1000) + 49, word: "ash" }], index);
      const queries = [
        { range: { at: { gte: "now-50s", lte: "now" } } },
        { range: { seconds: { gte: "now-50s", lt: "9000000000" } } },
        'at:[now-50s TO "now+1d/d"]',
        "word:oak AND at:>=now-50s",
      ];
      for (const query of queries) {
        const times = read(index, { query, pageSize: 700, partitions: 1 }).map(([, { at }]) => at);
        const all = await times.collect();
        expect(Math.min(...all), JSON.stringify(query)).toBeGreaterThan(edge);
        expect([all.length > 0, await times.count()]).toEqual([true, all.length]);
      }
      expect(await read(index, { query: { range: { word: { lt: "now" } } } }).count()).toBe(1);
    });

    if (!cluster.isOpenSearch) {
      test("a time-series index makes its own ids, and a retry knows its own documents there", async () => {
        const index = cluster.name();
        const settings = {
          mode: "time_series",
          routing_path: ["host"],
          "time_series.end_time": "2100-01-01T00:00:00Z",
        };
        const properties = { host: { type: "keyword", time_series_dimension: true }, load: { type: "float" } };
        const mappings = { properties: { "@timestamp": { type: "date" }, ...properties } };
        const rows = ["a", "b"].map((host) => ({ "@timestamp": "2026-01-01", host, load: 1 / 3, tags: ["y", "x"] }));
        expect((await save(rows, index, { settings, mappings })).written).toBe(2);
        const again = await save([rows[0], { ...rows[1], load: 2 }], index, { ...skip, operation: "create" });
        expect(again).toMatchObject({ written: 1, rejections: [{ status: 409 }] });
        await expect(save([["mine", rows[0]]], index, skip)).rejects.toThrow("makes its own ids");
        const plain = await cluster.index({ 1: { ...rows[0], host: "c" } });
        await read(plain).saveToEs(index, { nodes: cluster.nodes });
        const gone = await read(index, { query: "host:a" }).saveToEs(index, {
          nodes: cluster.nodes,
          operation: "delete",
        });
        expect([
          gone.written,
          Object.values(await cluster.documents(index))
            .map(({ host }) => host)
            .sort(),
        ]).toEqual([1, ["b", "c"]]);
      });
    }

    // It alone has the processors.
    if (cluster.target === TARGETS[3]) {
      test("what a pipeline drops is not written, and what it fails on is rejected", async () => {
        const processors = [{ drop: { if: "ctx.n == 1" } }, { fail: { if: "ctx.n == 2", message: "two" } }];
        await cluster.text("PUT", "/_ingest/pipeline/picky", { processors });
        const result = await save(Object.values(numbered(3)), await cluster.index(), { ...skip, pipeline: "picky" });
        expect(result).toMatchObject({ written: 1, dropped: 1, rejected: 1 });
      });
    }

    if (cluster.target !== TARGETS[0]) return;
    test("a document that went to the failure store is rejected", async () => {
      const stored = { create: { _index: ".fs-logs-000001", status: 201, result: "created", failure_store: "used" } };
      const nodes = await cluster.proxy(({ url }, pass) => {
        const isAsked = url.searchParams.get("filter_path")?.includes("failure_store");
        return isAsked ? answer(200, { items: [stored] }) : pass();
      });
      const result = await save([{}], await cluster.index(), { ...skip, nodes });
      expect(result).toMatchObject({ written: 0, rejections: [{ reason: expect.stringContaining("failure store") }] });
    });

    test("a cluster with no point in time is told the least version", async () => {
      const error = { type: "parse_exception", reason: "request body is required" };
      const nodes = await cluster.proxy(() => answer(400, { error }));
      await expect(read("old", { nodes }).count()).rejects.toThrow("Elasticsearch 7.12 or OpenSearch 2.4");
    });
  });
}
