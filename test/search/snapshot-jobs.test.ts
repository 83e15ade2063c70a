import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { runJob } from "lambent";
import { afterAll, beforeAll, beforeEach, expect, test, vi } from "vitest";
import { lambent } from "../support/command.ts";
import { devServer, PATIENT } from "../support/dev-server.ts";
import { exampleIn } from "../support/doc-examples.ts";
import { startPostgres } from "../support/postgres.ts";
import { cannotRun, startTestNode, TARGETS, type TestNode } from "../support/search-node.ts";
import { buildUnderWay, contentsOf, countOf, flagsOf, jsonLines, nodesIn, succeeding } from "../support/snapshots.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const PAGE = "docs/es-snapshots.md";
const reason = cannotRun(TARGETS[0]);
let node: TestNode;
beforeAll(async () => {
  if (!reason) node = await startTestNode(TARGETS[0]);
}, 300_000);
beforeEach(({ skip }) => skip(Boolean(reason), reason));
afterAll(() => node?.stop());

const call = (method, path, body?) => node.client.request(method, path, { body });
const failing = async (command, flags, cwd?) => {
  const { code, stdout, stderr } = await lambent([command, ...flagsOf(flags)], { cwd });
  expect([code, stdout], stderr).toEqual([1, ""]);
  return stderr;
};

test("the example's index is restored and checked, and builds that fail or are killed leave it alone", async () => {
  const reviews = Array.from({ length: 3000 }, (_, n) => ({
    product: `p${n % 50}`,
    stars: 1 + (n % 5),
    text: `no. ${n}`,
  }));
  const cwd = temporaryFolder({
    "reviews.jsonl": jsonLines(reviews),
    "stars.json": '{"properties":{"text":{"type":"long"}}}',
    "tmp/.keep": "",
  });
  const [input, repo] = [join(cwd, "reviews.jsonl"), join(cwd, "repo")];
  const built = await lambent(["run", "examples/search-index.ts", "-p", `input=${input}`, "-p", `repo=${repo}`]);
  expect(built.code, built.stderr).toBe(0);
  const { index, documents } = JSON.parse(built.stdout);
  expect(documents).toBe(50);
  const before = contentsOf(repo);

  expect(await failing("es-snapshot", { input, repo, index }, cwd)).toContain(`already holds an index named ${index}`);
  const bad = { input, repo, index: "bad", mapping: "stars.json", "id-field": "product" };
  expect(await failing("es-snapshot", bad, cwd)).toMatch(
    /The document "p0" was rejected: .*field \[text\] of type \[long\]/,
  );
  expect(contentsOf(repo)).toEqual(before);

  const killed = await buildUnderWay({ input, repo, index: "killed", shards: 3 }, cwd);
  expect(nodesIn(cwd)).toHaveLength(1);
  killed.child.kill("SIGKILL");
  await vi.waitUntil(() => nodesIn(cwd).length === 0, PATIENT);
  rmSync(join(repo, "_temporary"), { recursive: true, force: true });
  expect(contentsOf(repo)).toEqual(before);

  const filter = { range: { rating: { gte: 5 } } };
  await call("PUT", "/older", { aliases: { best: { filter } } });
  const restore = { nodes: node.url, repo, alias: "best" };
  expect(await failing("es-restore", { ...restore, as: "older" })).toContain(
    "already has an index or alias named older",
  );
  expect(await failing("es-restore", { ...restore, snapshot: "none" })).toContain(`The newest are: ${index}`);
  expect(await failing("es-restore", { ...restore, repo: "/not/in/path.repo" })).toContain("list it under path.repo");
  await succeeding("es-restore", { nodes: node.url, repo });
  // Run again, it checks the index that is there.
  await call("DELETE", `/${index}/_doc/p1?refresh=true`);
  expect(await failing("es-restore", restore)).toContain(
    "has 49 documents, and was built with 50. No alias was changed",
  );
  expect(Object.keys(await call("GET", "/_alias/best"))).toEqual(["older"]);
  await call("PUT", `/${index}/_doc/p1?refresh=true`, { rating: 2 });
  expect((await succeeding("es-restore", restore)).aliases).toEqual({ best: ["older"] });
  expect(await countOf(node, "best")).toBe(10);

  const data = Object.keys(before).find((name) => name.includes("/__"));
  rmSync(join(repo, data));
  expect(await failing("es-restore", { ...restore, as: "damaged" })).toMatch(/could not restore damaged: .*__/);
  expect(Object.keys(await call("GET", "/_alias/best"))).toEqual([index]);
}, 300_000);

test("HTTP starts the built-in job, which keeps each document's text and sets rejects aside", async () => {
  const exact = '{"id":1, "2":1.0,"long":180329151610840347,"fine":0.1234567890123456789012,"note":"","gone":null}';
  const folder = temporaryFolder({
    "in.json": `${exact}\n{"id":2,"long":"many"}\n{"id":3,\n{"long":4}\n[5]\n{"id":6,"place":{"lat":1,"lon":2}}\n`,
    "nightly.ts": exampleIn(PAGE, "schedules:"),
  });
  const [input, repo, rejects] = ["in.json", "repo", "rejects"].map((name) => join(folder, name));
  const { call: ask, submit, result } = await devServer(folder);
  const { jobs } = (await ask("/catalogue")).body;
  expect(jobs.map(({ name, schedules }) => [name, schedules.length])).toEqual([
    ["es-snapshot", 0],
    ["nightly", 1],
  ]);
  expect((await ask("/jobs", { job: "es-snapshot", params: { input, repo } })).body.error.field).toBe("params.index");

  // No specimen is a whole point, so only the builder that has one maps this field.
  const places = { match: "place", mapping: { type: "geo_point" } };
  const mapping = { dynamic_templates: [{ places }], properties: { long: { type: "long" } } };
  const id = await submit("es-snapshot", { input, repo, rejects, mapping, index: "exact", idField: "id", shards: 2 });
  expect(await result(id)).toMatchObject({ documents: 2, rejected: 4 });
  const parts = readdirSync(rejects).flatMap((name) => readFileSync(join(rejects, name), "utf8").match(/.+/g) ?? []);
  expect(parts.map((line) => JSON.parse(line))).toEqual([
    { file: input, reason: expect.stringContaining("not valid JSON"), record: '{"id":3,' },
    { reason: 'it has no "id" to take its id from', record: '{"long":4}' },
    { reason: "[ 5 ] is not an object", record: "[5]" },
    { id: "2", reason: expect.stringContaining("failed to parse field [long]"), record: '{"id":2,"long":"many"}' },
  ]);
  await succeeding("es-restore", { nodes: node.url, repo });
  expect(await (await fetch(`${node.url}/exact/_source/1`)).text()).toBe(exact);
  expect(await countOf(node, "exact", { geo_distance: { distance: "1km", place: { lat: 1, lon: 2 } } })).toBe(1);
});

test("a job that is cancelled stops its node, although its process goes on", async () => {
  const repo = join(temporaryFolder(), "repo");
  const job = jobFile('await sc.parallelize([{}]).saveAsEsSnapshot(params.repo, { index: "a" });');
  const nodesHere = () => nodesIn(`lambent-node-${process.pid}-`).length;
  const [before, cancel] = [nodesHere(), new AbortController()];
  const running = runJob(job, { params: { repo }, signal: cancel.signal });
  await vi.waitUntil(() => nodesHere() > before, PATIENT);
  cancel.abort();
  await expect(running).rejects.toThrow("cancelled");
  expect([nodesHere(), existsSync(repo)]).toEqual([before, false]);
});

test("a schedule starts it too", async () => {
  const params = {
    input: "in.json",
    repo: "repo",
    index: "a",
    format: "json",
    mapping: { settings: { mode: "time_series" } },
  };
  const schedules = JSON.stringify({ often: { rate: "1 day", params } });
  const source = `import { esSnapshotJob } from "lambent"; export default { ...esSnapshotJob, schedules: ${schedules} };`;
  const { call: ask, ended } = await devServer(temporaryFolder({ "daily.ts": source }));
  const { id } = await vi.waitUntil(async () => (await ask("/jobs")).body.jobs[0], PATIENT);
  expect((await ended(id)).error.message).toContain("sets index.mode to time_series");
});

test("wrong usage and missing files are refused before a node starts", async () => {
  const cwd = temporaryFolder({ "in.json": "{}" });
  const flags = { input: "in.json", repo: "repo", index: "a" };
  for (const wrong of [{ index: "Big" }, { shards: 0 }, { target: "elasticsearch@7" }]) {
    expect((await lambent(["es-snapshot", ...flagsOf({ ...flags, ...wrong })], { cwd })).code).toBe(2);
  }
  expect(await failing("es-snapshot", { ...flags, rejects: "." }, cwd)).toContain("already exists");
  expect(await failing("es-snapshot", { ...flags, input: "none", format: "json" }, cwd)).toContain("There is no file");
  expect(existsSync(join(cwd, "repo"))).toBe(false);
});

test("the example joins PostgreSQL with files, and its index is searched", async (context) => {
  const { url, query } = await startPostgres(context);
  query(`CREATE TABLE products (sku text, title text, price numeric(9,2), on_sale bool);
    INSERT INTO products VALUES ('a', 'red kettle', 19.99, true), ('b', 'red pan', 5, true), ('c', 'red pot', 1, false)`);
  const cwd = temporaryFolder({ "reviews.jsonl": jsonLines([4, 5].map((stars) => ({ product: "a", stars }))) });
  const [reviews, repo] = [join(cwd, "reviews.jsonl"), join(cwd, "repo")];
  const args = ["run", "examples/connectors/product-index.ts", "-p", `reviews=${reviews}`, "-p", `repo=${repo}`];
  const built = await lambent(args, { env: { SHOP_URL: url } });
  expect(built.code, built.stderr).toBe(0);
  await succeeding("es-restore", { nodes: node.url, repo, alias: "shop" });
  const { hits } = await call("POST", "/shop/_search", { query: { match: { title: "red" } }, sort: ["sku"] });
  expect(hits.hits.map(({ _source }) => _source)).toEqual([
    { sku: "a", title: "red kettle", price: 19.99, rating: 4.5, reviews: 2 },
    { sku: "b", title: "red pan", price: 5, rating: null, reviews: 0 },
  ]);
});
