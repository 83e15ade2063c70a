import { mkdtempSync, readdirSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { cannotRun, startTestNode, type TestNode } from "../support/search-node.ts";
import {
  buildUnderWay,
  checkRouting,
  contentsOf,
  countOf,
  getAll,
  jsonLines,
  nodesIn,
  succeeding,
} from "../support/snapshots.ts";
import { temporaryFolder } from "../support/temporary.ts";

const products = Array.from({ length: 4000 }, (_, n) => ({
  sku: [`${n}`, `é${n}`, `日本${n}`, `😀 /${n}`][n % 4],
  name: `product ${n}`,
  offers: [
    { shop: `s${n % 10}`, price: n },
    { shop: "web", price: n % 100 },
  ],
  ...(n === 1234 && { recalled: { why: "sharp edges" } }),
}));
const ids = products.map(({ sku }) => ({ _id: sku }));
const offers = { type: "nested", properties: { shop: { type: "keyword" }, price: { type: "long" } } };
const body = (text) => ({
  settings: {
    number_of_replicas: 0,
    refresh_interval: "7s",
    analysis: { analyzer: { names: { tokenizer: "standard", filter: ["lowercase"] } } },
  },
  mappings: { properties: { sku: { type: "keyword" }, name: { type: text, analyzer: "names" }, offers } },
  aliases: { first: { filter: { term: { sku: "0" } } } },
});
const typed = { ...body("string"), mappings: { product: body("string").mappings, other: {} } };

describe.each([
  { target: "elasticsearch@9.5.3", shards: 5, killed: "workers", mapping: body("text") },
  {
    target: "elasticsearch@8.19.21",
    shards: 12,
    killed: "nodes",
    mapping: { index_patterns: ["p*"], template: body("text") },
  },
  { target: "opensearch@2.19.6", shards: 5, killed: "workers", mapping: typed, more: { type: "product" } },
])("$target", { timeout: 300_000 }, ({ target, shards, killed, mapping, more }) => {
  const reason = cannotRun(target);
  let node: TestNode;
  let repo: string;
  const call = (method, path, body?) => node.client.request(method, path, { body });
  const restore = (flags) => succeeding("es-restore", { nodes: node.url, repo, ...flags });
  beforeAll(async () => {
    repo = realpathSync(mkdtempSync(join(tmpdir(), "test-lambent-")));
    if (!reason) node = await startTestNode(target);
  }, 300_000);
  afterAll(async () => {
    await node?.stop();
    rmSync(repo, { recursive: true });
  });

  test(`${shards} shards are built although the ${killed} are killed, and restored`, async ({ skip }) => {
    skip(Boolean(reason), reason);
    const stale = products.slice(0, 100).map((product) => ({ ...product, name: "stale" }));
    const files = { "in/a.json": JSON.stringify(stale, null, 2), "in/b.jsonl": jsonLines(products) };
    const cwd = temporaryFolder({ ...files, "mapping.json": JSON.stringify(mapping), "tmp/.keep": "" });
    const flags = { input: "in", repo, index: "products", shards, mapping: "mapping.json", "id-field": "sku", target };
    const build = await buildUnderWay({ ...flags, ...more, workers: 2, conf: "input.splitBytes=200k" }, cwd);
    expect(build[killed].length).toBeGreaterThan(0);
    for (const pid of build[killed]) process.kill(pid, "SIGKILL");
    const { code, stdout, stderr } = await build.ended;
    expect(code, stderr).toBe(0);
    expect(stderr).toMatch(/\(build shards\).*retr/);
    expect(JSON.parse(stdout)).toMatchObject({
      snapshot: "products",
      target,
      shards,
      documents: 4000,
      duplicates: 100,
    });
    expect(nodesIn(cwd)).toEqual([]);
    expect(readdirSync(repo)).not.toContain("_temporary");

    const before = contentsOf(repo);
    expect(await restore({ alias: "live" })).toMatchObject({
      index: "products",
      documents: 4000,
      aliases: { first: [], live: [] },
    });
    expect(contentsOf(repo)).toEqual(before);
    expect(await getAll(node, "live", ids)).toEqual(products);
    expect(await checkRouting(node, "products", shards)).not.toContain(0);
    const oneOffer = {
      bool: { filter: [{ term: { "offers.shop": "s3" } }, { range: { "offers.price": { lt: 100 } } }] },
    };
    expect(await countOf(node, "live", { nested: { path: "offers", query: oneOffer } })).toBe(10);
    expect(await countOf(node, "live", { match: { "recalled.why": "SHARP" } })).toBe(1);
    expect(await countOf(node, "first")).toBe(1);
    const { index: settings } = (await call("GET", "/products/_settings")).products.settings;
    expect(settings).toMatchObject({ refresh_interval: "7s", number_of_shards: `${shards}` });
    expect(settings.translog).toBeUndefined();
  });

  test("a second build joins the repository, and takes the alias over", async ({ skip }) => {
    skip(Boolean(reason), reason);
    const { "index.latest": _, ...before } = contentsOf(repo);
    const count = await (target.includes("@8") ? buildFromText() : buildRouted());
    expect(contentsOf(repo)).toMatchObject(before);
    expect(await countOf(node, "live")).toBe(count);
  });

  async function buildFromText() {
    const cwd = temporaryFolder({ "app.log": '[2030-01-01] disk "full"\r\n\r\n[2030-01-02] 日本\r\n' });
    const { index } = await succeeding(
      "es-snapshot",
      { input: "app.log", repo, index: "logs-{now}", shards: 1, target },
      cwd,
    );
    expect(index).toMatch(/^logs-\d{8}-\d{6}$/);
    expect(await restore({ alias: "live" })).toMatchObject({ index, checkedIds: 2, aliases: { live: ["products"] } });
    expect(await countOf(node, "live", { term: { "message.keyword": '[2030-01-01] disk "full"' } })).toBe(1);
    return 2;
  }

  /** Three routing values leave most of twelve shards empty. */
  async function buildRouted() {
    const notes = Array.from({ length: 30 }, (_, n) => ({
      n,
      by: { team: ["α", "b", 7][n % 3] },
      text: "running dogs",
    }));
    const analyzer = target.startsWith("opensearch") ? "english" : "standard";
    const settings = {
      number_of_replicas: 0,
      number_of_routing_shards: 36,
      "sort.field": "n",
      "routing.allocation.total_shards_per_node": 2,
    };
    const properties = { n: { type: "long" }, "by.team": { type: "keyword" }, text: { type: "text", analyzer } };
    const cwd = temporaryFolder({ "notes.jsonl": jsonLines(notes) });
    writeFileSync(
      join(cwd, "m.json"),
      JSON.stringify({ settings, mappings: { _routing: { required: true }, properties } }),
    );
    const flags = { input: "notes.jsonl", repo, index: "notes", shards: 12, mapping: "m.json", target };
    await succeeding("es-snapshot", { ...flags, "id-field": "n", "routing-field": "by.team" }, cwd);
    const restored = await restore({ alias: "live", setting: "index.routing.allocation.total_shards_per_node=-1" });
    expect(restored).toMatchObject({ index: "notes", aliases: { live: ["products"] } });
    expect(
      await getAll(
        node,
        "notes",
        notes.map(({ n, by }) => ({ _id: `${n}`, routing: `${by.team}` })),
      ),
    ).toEqual(notes);
    const counts = await checkRouting(node, "notes", 12);
    expect(counts.filter((count) => count === 0).length).toBeGreaterThanOrEqual(9);
    expect(await countOf(node, "notes", { match: { text: "dog" } })).toBe(analyzer === "english" ? 30 : 0);
    await call("PUT", "/notes/_doc/new?routing=z&refresh=true", { n: 99 });
    return 31;
  }

  test("the index is updated, snapshotted again, and restored after the first snapshot is deleted", async ({
    skip,
  }) => {
    skip(Boolean(reason), reason);
    const [updated, deleted] = [products[2], products[3]].map(({ sku }) => encodeURIComponent(sku));
    await call("POST", `/products/_update/${updated}`, { doc: { name: "renamed" } });
    expect((await call("DELETE", `/products/_doc/${deleted}`)).result).toBe("deleted");
    await call("PUT", "/_snapshot/own", { type: "fs", settings: { location: repo } });
    await call("PUT", "/_snapshot/own/again?wait_for_completion=true", {
      indices: "products",
      include_global_state: false,
    });
    const { incremental, total } = (await call("GET", "/_snapshot/own/again/_status")).snapshots[0].stats;
    expect(incremental.size_in_bytes).toBeLessThan(total.size_in_bytes / 2);
    await call("DELETE", "/_snapshot/own/products");
    await call("POST", "/_snapshot/own/_cleanup");
    await call("DELETE", "/products");
    await call("POST", "/_snapshot/own/again/_restore?wait_for_completion=true");
    expect(await getAll(node, "products", ids)).toEqual(
      products.with(2, { ...products[2], name: "renamed" }).with(3, undefined),
    );
    const other = await restore({ as: "other", setting: "index.routing.allocation.total_shards_per_node=-1" });
    expect(other.documents).toBe(await countOf(node, "other"));
  });
});
