import { readFileSync } from "node:fs";
import { expect, test, vi } from "vitest";
import { readJob, toBytes } from "../../core/engine/job/records.ts";
import { keys, numbered } from "../../core/engine/job/store-keys.ts";
import { publish } from "../../core/service/catalogue.ts";
import { memoryService } from "../support/memory-service.ts";

const job = "count";

test.each([
  ["{", 400, undefined],
  ["[]", 400, undefined],
  [{}, 400, "job"],
  [{ job, params: [] }, 400, "params"],
  [{ job, bundle: "mine" }, 400, "bundle"],
  [{ job, workers: 801 }, 400, "workers"],
  [{ job, memory: 4096 }, 400, "memory"],
  [{ job, conf: { speed: 11 } }, 400, "conf"],
  ['{ "job": "count", "params": { "ids": [180329151610840347] } }', 400, "params.ids.0"],
  [`{ "job": "count", "params": { "a": ${"[".repeat(50_000)}${"]".repeat(50_000)} } }`, 400, "params"],
  [{ job: "other" }, 404, "job"],
  [{ job: "../catalogue/count" }, 404, "job"],
  [{ job, params: { text: "x".repeat(256 * 1024) } }, 413, undefined],
])("bad request %# is refused with its field, and starts nothing", async (body, status, field) => {
  const { post, store } = await memoryService();
  const answer = await post(body);
  expect([answer.status, answer.body.error.field]).toEqual([status, field]);
  expect(await store.children("")).toEqual(["catalogue"]);
});

test("memory is rounded up to a deployed size, and collecting is held to what fits", async () => {
  const { post, store } = await memoryService();
  const settings = async (wishes: object) =>
    (await readJob(store, (await post({ job, ...wishes })).body.id))?.spec.settings;
  expect(await settings({})).toMatchObject({ workers: 8, memoryMb: 2048, "collect.maxBytes": 128 << 20 });
  expect(await settings({ memory: 300, workers: 50 })).toMatchObject({
    workers: 50,
    memoryMb: 512,
    "collect.maxBytes": 64 << 20,
  });
  expect(await settings({ conf: { "collect.maxBytes": "1g" } })).toMatchObject({ "collect.maxBytes": 1 << 30 });
});

test("an idempotency key starts one job, however the requests race, and not for another request", async () => {
  const { post, launched } = await memoryService();
  const key = { "Idempotency-Key": "a/../b" };
  const answers = await Promise.all(
    [
      { a: 1, b: 2 },
      { b: 2, a: 1 },
      { a: 1, b: 2 },
    ].map((params) => post({ job, params }, key)),
  );
  expect(answers).toEqual(Array(3).fill({ status: 202, body: { id: launched[0] } }));
  expect((await post({ job }, key)).status).toBe(409);
  expect(launched).toHaveLength(1);
});

test("a job whose launch fails is accepted all the same, for the sweeper to start", async () => {
  const { post, service, store } = await memoryService();
  service.launch = () => Promise.reject(new Error("Lambda is down"));
  const logged = vi.spyOn(console, "error").mockImplementation(() => {});
  const { status, body } = await post({ job });
  logged.mockRestore();
  expect([status, await store.children(keys.active)]).toEqual([202, [body.id]]);
});

test("a job is run again with its own parameters and settings, on the code that is published now", async () => {
  const { post, call, store, service } = await memoryService();
  const wishes = {
    params: { n: "3" },
    textParams: true,
    workers: 3,
    memory: 512,
    maxCost: 2,
    conf: { "task.attempts": 9 },
  };
  const { id } = (await post({ job, ...wishes })).body;
  await publish(store, { ...(await service.catalogue.find(job)), bundle: "mended" });
  const again = await call(`/jobs/${id}/rerun`, { method: "POST" });
  const [first, second] = await Promise.all([id, again.body.id].map(async (each) => (await readJob(store, each)).spec));
  expect(second).toEqual({ ...first, id: second.id, seed: second.seed, bundle: "mended" });
  expect(second.id).not.toBe(id);
  await store.delete(keys.catalogue + job);
  expect((await call(`/jobs/${id}/rerun`, { method: "POST" })).status).toBe(404);
});

test("jobs are listed newest first, in pages, across days", async () => {
  const { post, call, time, launched } = await memoryService();
  for (let i = 0; i < 7; i++, time.now += 9 * 3_600_000) await post({ job, params: { password: "hunter2" } });
  const pages: { id: string }[][] = [];
  for (let query = "limit=3"; query; ) {
    const { body } = await call(`/jobs?${query}`);
    pages.push(body.jobs);
    query = body.next && `limit=3&cursor=${body.next}`;
  }
  expect(pages.map(({ length }) => length)).toEqual([3, 3, 1]);
  expect(pages.flat().map(({ id }) => id)).toEqual(launched.toReversed());
  expect(JSON.stringify(pages)).not.toContain("hunter2");
  expect((await call("/jobs?limit=101")).body.error.field).toBe("limit");
});

test("an id that is not one never reaches the store", async () => {
  const { call, store } = await memoryService();
  const get = vi.spyOn(store, "get");
  for (const path of ["..%2Fcatalogue", "x/result", "x/logs"]) expect((await call(`/jobs/${path}`)).status).toBe(404);
  expect((await call("/jobs/x/cancel", { method: "POST" })).status).toBe(404);
  expect(get).not.toHaveBeenCalled();
});

test("a result is there once the job has succeeded, and a long one comes in ranges", async () => {
  const { post, call, app, store, end } = await memoryService();
  const { id } = (await post({ job })).body;
  expect((await call(`/jobs/${id}/result`)).status).toBe(409);
  await store.put(keys.result(id, 1), Buffer.from("[1,2,3,4,5,6]"));
  await end(id);
  const read = async (Range: string) => {
    const response = await app.request(`/jobs/${id}/result`, { headers: { Range } });
    return [response.status, response.headers.get("Content-Range"), await response.text()];
  };
  expect((await call(`/jobs/${id}/result`)).status).toBe(413);
  expect(await read("bytes=0-")).toEqual([206, "bytes 0-9/13", "[1,2,3,4,5"]);
  expect(await read("bytes=10-99")).toEqual([206, "bytes 10-12/13", ",6]"]);
  expect((await read("bytes=13-"))[0]).toBe(416);
  expect((await call(`/jobs/${id}/resume`, { method: "POST" })).status).toBe(409);
});

test("a log cursor goes on where it stopped, within an object and as the log grows", async () => {
  const { post, call, store } = await memoryService();
  const { id } = (await post({ job })).body;
  const log = (epoch: number, ...texts: string[]) =>
    store.put(
      numbered(`${numbered(keys.logs(id), epoch)}-`, 0),
      toBytes({ version: 1, lines: texts.map((text) => ({ time: 0, source: "driver", text })) }),
    );
  let cursor = "";
  const page = async () => {
    const { body } = await call(`/jobs/${id}/logs?limit=2${cursor}`);
    cursor = `&cursor=${body.cursor}`;
    return [body.lines.map(({ text }) => text).join(""), body.more];
  };
  await log(1, "a", "b", "c");
  expect([await page(), await page(), await page()]).toEqual([
    ["ab", true],
    ["c", false],
    ["", false],
  ]);
  await log(2, "d");
  expect(await page()).toEqual(["d", false]);
});

test("openapi.json describes the routes that the docs list, from the schemas that check them", async () => {
  const { body } = await (await memoryService()).call("/openapi.json");
  const described = Object.entries<object>(body.paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} ${path}`),
  );
  const documented = [...readFileSync("docs/http-api.md", "utf8").matchAll(/^\| `((?:GET|POST) \S+)`/gm)].map(
    ([, route]) => route,
  );
  expect([...described, "GET /openapi.json"].sort()).toEqual(documented.sort());
  expect(body.paths["/jobs"].post.requestBody.content["application/json"].schema).toMatchObject({
    required: ["job"],
    additionalProperties: false,
  });
  expect(body.paths["/jobs"].get.parameters[0]).toMatchObject({
    name: "limit",
    in: "query",
    required: false,
    schema: { maximum: 100 },
  });
});
