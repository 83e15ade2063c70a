import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { cataloguePage } from "../../core/service/api/schemas.ts";
import { isRunning, lambent } from "../support/command.ts";
import { devServer, PATIENT } from "../support/dev-server.ts";
import { freePort } from "../support/loopback.ts";
import { temporaryFolder } from "../support/temporary.ts";

const job = (members: string, top = "") =>
  `import { defineJob, z } from "lambent"; ${top}\nexport default defineJob({ ${members} });`;
const GATED = job(
  `run: (sc) => sc.range(0, 1, { partitions: 1 }).mapPartitions(async () => {
    fs.writeFileSync(import.meta.dirname + "/worker", String(process.pid));
    while (!fs.existsSync(import.meta.dirname + "/gate")) await new Promise((go) => setTimeout(go, 20));
    return ["through"];
  }).first()`,
  'import fs from "node:fs";',
);

test("it runs a folder's jobs, checks their parameters with their own schemas, and sees edits", async () => {
  const folder = temporaryFolder({
    "lib/step.ts": "export const step = 2;",
    "helper.ts": 'throw new Error("not a job, so never run");',
    "sum.ts": job(
      "params: z.object({ to: z.coerce.number().refine((n) => n % 5 === 0) }), run: (sc, { to }) => sc.range(0, to, { step }).sum()",
      'import { step } from "./lib/step.ts";',
    ),
  });
  const { call, submit, result, url } = await devServer(folder);
  expect(await result(await submit("sum", { to: "10" }))).toBe(20);
  for (const [params, field] of [
    [{}, "params.to"],
    [{ to: 3 }, "params.to"],
    [{ to: 5, too: 1 }, "params.too"],
  ]) {
    expect(await call("/jobs", { job: "sum", params })).toMatchObject({ status: 400, body: { error: { field } } });
  }
  expect((await call("/jobs", { job: "helper" })).status).toBe(404);

  writeFileSync(join(folder, "lib/step.ts"), "export const step = ;");
  expect(await call("/jobs", { job: "sum" })).toMatchObject({
    status: 422,
    body: { error: { message: expect.stringContaining("step.ts:1") } },
  });
  writeFileSync(join(folder, "lib/step.ts"), "export const step = 5;");
  writeFileSync(join(folder, "quits.ts"), job("run() {}", "process.exit(0);"));
  const { jobs } = cataloguePage.parse((await call("/catalogue")).body);
  expect(jobs.filter(({ name }) => name !== "es-snapshot")).toMatchObject([
    { name: "quits", error: expect.stringContaining("ended the process") },
    { name: "sum", params: { properties: { to: { type: "number" } } } },
  ]);
  expect(await lambent(["submit", "sum", "-p", "to=10", "--endpoint", url])).toMatchObject({ code: 0, stdout: "5\n" });
});

test("it refuses a foreign Host or Origin, and a port that is taken", async () => {
  const folder = temporaryFolder();
  const { url } = await devServer(folder);
  const { port } = new URL(url);
  const status = async (headers: Record<string, string>) => {
    const [response] = await once(request(`${url}/jobs`, { headers, agent: false }).end(), "response");
    return response.resume().statusCode;
  };
  for (const own of [{}, { host: `localhost:${port}` }, { origin: url }]) expect(await status(own)).toBe(200);
  const foreign = [
    { host: `example.org:${port}` },
    { host: "localhost.example.org" },
    { origin: "https://example.org" },
    { origin: "null" },
    { origin: "http://localhost:1" },
  ];
  for (const headers of foreign) expect(await status(headers), JSON.stringify(headers)).toBe(403);
  expect(await lambent(["dev", folder, "--port", port])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("is in use"),
  });
});

test("it fires the schedule of a file that is added while it runs", async () => {
  const folder = temporaryFolder();
  const { output, result, call } = await devServer(folder);
  const schedules = (n: string) =>
    `params: z.object({ n: z.number() }), schedules: { often: { rate: "1 hour", params: { n: ${n} } } }, run: (_, { n }) => n`;
  writeFileSync(join(folder, "tick.ts"), job(schedules('"seven"')));
  await vi.waitUntil(() => output.stderr.includes('The schedule "often" cannot start the job'), PATIENT);
  writeFileSync(join(folder, "tick.ts"), job(schedules("7")));
  const [, id] = await vi.waitUntil(() => /Schedule often of tick started job (\S+)/.exec(output.stderr), PATIENT);
  expect(await result(id)).toBe(7);
  expect((await call("/catalogue")).body.jobs.find(({ name }) => name === "tick").schedules).toMatchObject([
    { lastJob: id, nextAt: expect.any(String) },
  ]);
});

test("a job can be cancelled, and one that keeps dying fails alone", async () => {
  const folder = temporaryFolder({
    "gated.ts": GATED,
    "quits.ts": job("run: () => process.kill(process.pid, 'SIGKILL')"),
  });
  const { submit, call, ended } = await devServer(folder);
  const [gated, quits] = [await submit("gated"), await submit("quits")];
  expect(await ended(quits)).toMatchObject({ state: "failed", error: { message: expect.stringContaining("died") } });
  expect((await call(`/jobs/${gated}/cancel`, {})).status).toBe(202);
  expect((await ended(gated)).state).toBe("cancelled");
});

test("stopping it stops its workers, and the job goes on when it starts again", async () => {
  const folder = temporaryFolder({ "gated.ts": GATED });
  const port = await freePort();
  const first = await devServer(folder, port);
  const id = await first.submit("gated");
  const note = join(folder, "worker");
  const worker = await vi.waitUntil(() => existsSync(note) && Number(readFileSync(note, "utf8")), PATIENT);
  expect((await first.stop()).code).toBe(0);
  await vi.waitUntil(() => !isRunning(worker), PATIENT);
  writeFileSync(join(folder, "gate"), "");
  expect(await (await devServer(folder, port)).result(id)).toBe("through");
});
