import { setTimeout } from "node:timers/promises";
import { createTestContext } from "lambent/testing";
import { beforeAll, describe, expect, test } from "vitest";
import { freePort } from "../../support/loopback.ts";
import { TARGETS } from "../../support/search-node.ts";
import { answer, type Cluster, numbered } from "./cluster.ts";

const isPage = ({ body }) => String(body).includes('"sort"');
const isBulk = ({ url }) => url.pathname.endsWith("_bulk");
const linesOf = ({ body }) => String(body).trimEnd().split("\n");
const idsOf = (exchange) => linesOf(exchange).flatMap((line) => JSON.parse(line).index?._id ?? []);

export function faults(cluster: Cluster) {
  describe("through a proxy", () => {
    // What is the same whatever the cluster is tried on the first target alone.
    const first = cluster.target === TARGETS[0];
    const all = Object.keys(numbered(30));
    beforeAll(async () => void (cluster.node && (await cluster.index(numbered(30), 1, {}, "faulty"))));
    const read = (nodes, options = {}) =>
      createTestContext()
        .esRDD("faulty", { nodes, pageSize: 10, ...options })
        .keys()
        .collect();

    test.each([
      ["a failed shard", (page) => Object.assign(page._shards, { failed: 1 }), /1 of 1 shards failed/],
      ["a time-out", (page) => Object.assign(page, { timed_out: true }), /ran out of time/],
    ])("a page with hits and %s is asked for again, or fails the task", async (_, spoil, error) => {
      let spoilt = 1;
      const nodes = await cluster.proxy(async (exchange, pass) => {
        if (!isPage(exchange) || spoilt-- <= 0) return pass();
        const page = JSON.parse((await pass()).body);
        spoil(page);
        page.hits.hits.splice(3, 4);
        return answer(200, page);
      });
      expect(await read(nodes)).toEqual(all);
      spoilt = Infinity;
      await expect(read(nodes, { retries: 1 })).rejects.toThrow(error);
    });

    test("a page that is short and does not say so fails the task", async () => {
      const nodes = await cluster.proxy((exchange, pass) =>
        pass(isPage(exchange) ? String(exchange.body).replace('"size":10', '"size":9') : undefined),
      );
      await expect(read(nodes)).rejects.toThrow("counted 30 documents in slice 0, but gave 9");
    });

    test.each(first ? ["cut", "stalled"] : ["cut"])("the reply to the second of three pages is %s", async (how) => {
      let pages = 0;
      const nodes = await cluster.proxy(async (exchange, pass) => {
        const reply = await pass();
        if (!isPage(exchange) || ++pages !== 2) return reply;
        return how === "cut" ? undefined : new Promise(() => {});
      });
      expect(await read(nodes, { timeout: how === "cut" ? "1m" : 700, retries: 20 })).toEqual(all);
      expect(pages).toBeGreaterThanOrEqual(4);
    });

    test("an expired point in time says what to do", async () => {
      const nodes = await cluster.proxy(async (exchange, pass) => {
        const { id } = isPage(exchange) ? JSON.parse(exchange.body).pit : {};
        const openSearch = cluster.target.startsWith("opensearch");
        if (id)
          await cluster.text(
            "DELETE",
            openSearch ? "/_search/point_in_time" : "/_pit",
            openSearch ? { pit_id: [id] } : { id },
          );
        return pass();
      });
      await expect(read(nodes)).rejects.toThrow(/no longer has this dataset's point in time.*Raise keepAlive/);
    });

    test("a node that is down is passed over, and a path prefix is kept", async () => {
      const proxy = await cluster.proxy((exchange, pass) => {
        if (!exchange.url.pathname.startsWith("/behind/")) return answer(404, {});
        exchange.url.pathname = exchange.url.pathname.slice("/behind".length);
        return pass();
      });
      const down = `127.0.0.1:${await freePort()}`;
      expect(await read(`${down}, 127.0.0.1`, { port: Number(new URL(proxy).port), pathPrefix: "behind" })).toEqual(
        all,
      );
      await expect(read(down, { retries: 0 })).rejects.toThrow(/got no answer from http:\/\/127.0.0.1.*ECONNREFUSED/);
    });

    test("of items answered 201, 429 and 400, the second is sent again and the third reported", async () => {
      const index = await cluster.index({}, 1, { properties: { n: { type: "long" } } });
      const sent: string[][] = [];
      const nodes = await cluster.proxy(async (exchange, pass) => {
        if (!isBulk(exchange) || sent.push(idsOf(exchange)) > 1) return pass();
        const { items } = JSON.parse((await pass(`${linesOf(exchange).toSpliced(2, 2).join("\n")}\n`)).body);
        const busy = { index: { status: 429, error: { type: "es_rejected_execution_exception", reason: "full" } } };
        return answer(200, { items: items.toSpliced(1, 0, busy) });
      });
      const rows = createTestContext().parallelize(
        [
          ["a", { n: 1 }],
          ["b", { n: 2 }],
          ["c", { n: "three" }],
        ],
        1,
      );
      await expect(rows.saveToEs(index, { nodes })).rejects.toThrow(/document "c" \(400 .*failed to parse field \[n\]/);
      expect(sent).toEqual([["a", "b", "c"], ["b"]]);
      await cluster.text("POST", `/${index}/_refresh`);
      expect(await cluster.documents(index)).toEqual({ a: { n: 1 }, b: { n: 2 } });
    });

    test.each([["index", undefined], ...(first ? [["create", undefined]] : []), ["create", "n"]])(
      "%s with the id %s makes no duplicates when a reply is lost and the task retried",
      async (operation, id) => {
        const index = await cluster.index();
        let [bulks, failures] = [0, 0];
        const nodes = await cluster.proxy(async (exchange, pass) => {
          const reply = await pass();
          return isBulk(exchange) && ++bulks === 2 ? undefined : reply;
        });
        const rows = createTestContext({ conf: { "task.attempts": 2 } })
          .range(0, 3000, { partitions: 1 })
          .map((n) => (n === 2999 && failures++ === 0 ? JSON.parse("") : { n: id ? n : n % 2 }));
        expect((await rows.saveToEs(index, { nodes, operation, id, batchEntries: 500 })).written).toBe(3000);
        expect([failures, bulks > 7]).toEqual([2, true]);
        expect((await cluster.json("GET", `/${index}/_count`)).count).toBe(3000);
      },
    );

    if (!first) return;
    test("a busy cluster holds the rows back, and one that takes less gets smaller requests", async () => {
      const index = await cluster.index();
      let [pulled, refusals] = [0, 3];
      const pulledWhileBusy: number[] = [];
      const nodes = await cluster.proxy(async (exchange, pass) => {
        if (!isBulk(exchange)) return pass();
        expect(exchange.body.length).toBeLessThanOrEqual(40_000);
        if (refusals-- <= 0) return exchange.body.length > 25_000 ? answer(413, {}) : pass();
        await setTimeout(20);
        pulledWhileBusy.push(pulled);
        return answer(429, { error: { type: "circuit_breaking_exception" } });
      });
      const rows = createTestContext()
        .range(0, 5000, { partitions: 1 })
        .map(() => ({ n: pulled++ }));
      await rows.saveToEs(index, { nodes, retries: 0, batchBytes: 40_000 });
      expect(Math.max(...pulledWhileBusy)).toBeLessThan(3500);
      expect((await cluster.json("GET", `/${index}/_count`)).count).toBe(5000);
      refusals = Infinity;
      await expect(rows.saveToEs(index, { nodes, timeout: 300, batchBytes: 40_000, retries: 20 })).rejects.toThrow(
        /took no document for 0.3 s/,
      );
    });
  });
}
