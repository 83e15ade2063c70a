import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { runJob } from "lambent";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { lambent } from "../support/command.ts";
import { muteLogs, sc } from "../support/files.ts";
import { listen } from "../support/proxy.ts";
import { cannotRun, startTestNode } from "../support/search-node.ts";
import { isSigned, SIGNING_ENV } from "../support/signatures.ts";
import { countOf, flagsOf, jsonLines, succeeding } from "../support/snapshots.ts";
import { temporaryFolder } from "../support/temporary.ts";
import { answer, Cluster } from "./connector/cluster.ts";

const target = "opensearch@3.6.0";
const reason = cannotRun(target);
const cluster = new Cluster(target);
beforeAll(async () => {
  if (!reason) cluster.node = await startTestNode(target);
}, 300_000);
beforeEach(({ skip }) => skip(Boolean(reason), reason));
afterAll(() => cluster.node?.stop());
muteLogs();

/** Serves OpenSearch's zip from Maven as a vendor's site would. */
async function vendor() {
  const folder = temporaryFolder();
  const artifact = "-Dartifact=org.opensearch.distribution.integ-test-zip:opensearch:3.6.0:zip";
  const copy = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy";
  execFileSync("mvn", ["-B", "-q", copy, artifact, "-DoutputDirectory=."], { cwd: folder, stdio: "pipe" });
  const zip = readFileSync(join(folder, "opensearch-3.6.0.zip"));
  const hash = `${createHash("sha512").update(zip).digest("hex")}  opensearch-3.6.0.zip`;
  return listen(({ url, response }) => response.end(url.pathname.endsWith(".sha512") ? hash : zip));
}

test("a full distribution builds a bulk file, and a restore never serves another snapshot of its name", async () => {
  const properties = {
    title: { type: "text", analyzer: "english" },
    tags: { type: "text", analyzer: "spaced" },
    price: { type: "scaled_float", scaling_factor: 100 },
  };
  const settings = { number_of_replicas: 0, analysis: { analyzer: { spaced: { tokenizer: "whitespace" } } } };
  const requests = [0, 1, 2].flatMap((n) => [
    `{"index":{"_id":"${n}","routing":"r${n}"}}`,
    `{"title":"running dogs","tags":"a-b C","price":1${n}.0}`,
  ]);
  const cwd = temporaryFolder({
    "requests.json": `${requests.join("\n")}\n{"delete":{"_id":"2","routing":"r2"}}\n`,
    "mapping.json": JSON.stringify({ settings, mappings: { _routing: { required: true }, properties } }),
  });
  const repo = join(cwd, "repo");
  const flags = { input: "requests.json", repo, index: "shop", mapping: "mapping.json", shards: 2, target };
  const env = { LAMBENT_DISTRIBUTION_URL: await vendor(), LAMBENT_CACHE: temporaryFolder(), PATH: "" };
  const built = await lambent(["es-snapshot", ...flagsOf({ ...flags, distribution: "full" })], { cwd, env });
  expect(built.code, built.stderr).toBe(0);
  const first = JSON.parse(built.stdout);

  const restore = { nodes: cluster.nodes, repo, alias: "live" };
  expect(await succeeding("es-restore", restore)).toMatchObject({ uuid: first.uuid, documents: 2 });
  const matches = [{ match: { title: "dog" } }, { term: { tags: "a-b" } }, { range: { price: { gt: 10.5 } } }];
  expect(await countOf(cluster.node, "live", { bool: { filter: matches } })).toBe(1);

  // The same name and count again, with other values, this time from a read.
  await cluster.text("PUT", "/other/_doc/0?routing=r0", '{"price":20.0}');
  await cluster.text("PUT", "/other/_doc/1?routing=r1&refresh=true", '{"price":0.99}');
  rmSync(repo, { recursive: true });
  const read = sc().esRDD("other", { nodes: cluster.nodes, metadata: true });
  const second = await read.saveAsEsSnapshot(repo, { index: "shop", shards: 2, target });
  const refusal = async (more) => (await lambent(["es-restore", ...flagsOf({ ...restore, ...more })])).stderr;
  expect(await refusal({})).toMatch(/came from another snapshot named shop.*No alias was changed/);
  expect(await refusal({ snapshot: first.uuid, as: "x" })).toContain(`The newest are: shop (${second.uuid})`);

  const asked = [];
  const nodes = await cluster.proxy((exchange, pass) => {
    if (!isSigned(exchange, "es", "eu-west-1")) return answer(403, { message: "The signature does not match" });
    if (exchange.method !== "PUT") return pass();
    // The node has no module for S3, so it gets the same repository as a folder.
    asked.push(JSON.parse(exchange.body));
    return pass(JSON.stringify({ type: "fs", settings: { location: repo, readonly: true } }));
  });
  const signed = async (more) => {
    const all = { nodes, "aws-region": "eu-west-1", alias: "live", snapshot: second.uuid, ...more };
    const { stdout, stderr } = await lambent(["es-restore", ...flagsOf(all)], { env: SIGNING_ENV });
    return JSON.parse(stdout || JSON.stringify(stderr));
  };
  const role_arn = "arn:aws:iam::123456789012:role/snapshots";
  expect(await signed({ repo: "s3://lake/a/b", "role-arn": role_arn, as: "shop-2" })).toMatchObject({
    aliases: { live: ["shop"] },
  });
  expect(await cluster.text("GET", "/live/_source/0?routing=r0")).toBe('{"price":20.0}');
  expect(await cluster.placed("live")).toEqual(['shop-2 0 r0 {"price":20}', 'shop-2 1 r1 {"price":0.99}']);
  await cluster.text("PUT", "/_snapshot/theirs", { type: "fs", settings: { location: repo, readonly: true } });
  expect(await signed({ repository: "theirs", as: "shop-3" })).toMatchObject({ aliases: { live: ["shop-2"] } });
  expect(asked).toEqual([
    { type: "s3", settings: { bucket: "lake", base_path: "a/b", role_arn, region: "eu-west-1", readonly: true } },
  ]);
}, 400_000);

test("the nightly example rebuilds a live index, and leaves it and the one before", async () => {
  // The alias has been rolled back past the newest.
  const [oldest, pinned, last, old] = [1, 2, 3, 4].map((day) => `products-2020010${day}-030000`);
  const aliases = { [pinned]: { audit: {} }, [last]: { products: {} } };
  for (const name of [oldest, pinned, old, last, "products-by-hand"])
    await cluster.text("PUT", `/${name}`, { aliases: aliases[name] });
  const folder = temporaryFolder({ "in/a.jsonl": jsonLines([{ sku: "a", price: 1 }]) });
  const params = { input: join(folder, "in"), repo: join(folder, "repo"), nodes: cluster.nodes, target };
  const { index, ...result } = await runJob("examples/scheduled/nightly-index.ts", { params, workers: 1 });
  expect(result).toMatchObject({ documents: 1, aliases: { products: [last] }, dropped: [old, oldest] });
  expect(await cluster.documents("products")).toEqual({ a: { sku: "a", price: 1 } });
  const left = Object.keys(await cluster.json("GET", "/products-*")).sort();
  expect(left).toEqual([pinned, last, index, "products-by-hand"]);
}, 300_000);
