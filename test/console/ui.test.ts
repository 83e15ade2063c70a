import { request } from "node:http";
import { expect, onTestFinished, test, vi } from "vitest";
import { clientAt } from "../../cli/client/transport.ts";
import { serveOnLoopback } from "../../cli/server/loopback-server.ts";
import { startUiServer } from "../../cli/server/ui-server.ts";
import { noUsage } from "../../core/base/ports/usage.ts";
import { StatusReporter } from "../../core/engine/coordinator/status-reporter.ts";
import { noMeasures } from "../../core/engine/job/attempts.ts";
import { readJob } from "../../core/engine/job/records.ts";
import { StageTracker } from "../../core/engine/scheduler/progress.ts";
import { CLI, lambent, start } from "../support/command.ts";
import { PATIENT } from "../support/dev-server.ts";
import { awsEnvironment } from "../support/loopback.ts";
import { memoryService } from "../support/memory-service.ts";
import { listen } from "../support/proxy.ts";
import { button, openTab, panel } from "./browser.ts";

/** A deployment with one job, whose attempts are made up, 500 at a time, and stored by the real reporter. */
async function deploymentWithWideJob() {
  const { service, store, app, post, time } = await memoryService();
  time.now = Date.now();
  const { id } = (await post({ job: "count" })).body;
  const reporter = new StatusReporter(
    { ...service, usage: noUsage() } as never,
    await readJob(store, id),
    1,
    {},
    noUsage(),
  );
  const stage = new StageTracker(
    { id: 0, label: "count at job.ts:1", steps: [], parents: [] },
    false,
    service.clock,
    reporter.stage,
  );
  stage.count({ tasks: 10_500 });
  const runWaves = async (count: number) => {
    for (let wave = 0; wave < count; wave++) {
      const partitions = Array.from({ length: 500 }, (_, i) => stage.progress.done + i);
      for (const partition of partitions) {
        reporter.attempts.began({ id: `1.${partition}`, stage: 0, partition, reason: "first", startedAt: time.now });
      }
      time.now += 100;
      for (const partition of partitions) {
        const facts = { worker: `w${partition % 500}`, cold: partition < 500, workMs: partition === 7777 ? 5000 : 80 };
        const reply = { outcome: { commit: {} }, measures: noMeasures(), facts } as never;
        reporter.attempts.landed(`1.${partition}`, { kind: "replied", reply });
        reporter.log("task", `line ${partition}`);
        stage.won(reply, partition, 100);
      }
    }
    await reporter.flushAll();
  };
  const server = await serveOnLoopback(0, app.fetch);
  onTestFinished(server.close);
  return { id, store, runWaves, endpoint: `http://127.0.0.1:${server.port}` };
}

test("lambent ui shows 10,000 tasks with a small page, and then fetches only those that are new", async (context) => {
  const { id, store, runWaves, endpoint } = await deploymentWithWideJob();
  await runWaves(20);
  const ui = start(process.execPath, [CLI, "ui", "--endpoint", endpoint, "--port", "0"]);
  const [, url] = await vi.waitUntil(() => / at (http:\S+)/.exec(ui.output.stderr), PATIENT);
  const page = await openTab(context, `${url}/#/jobs/${id}`);
  const facts = panel(page, "Timeline").getByRole("status");
  await facts.getByText("10,000 attempts, up to 500 at once").waitFor();
  await panel(page, "Logs").getByText("line 9999").waitFor();
  expect(await page.locator("*").count()).toBeLessThan(600);

  const reads = vi.spyOn(store, "get");
  await runWaves(1);
  await facts.getByText("10,500 attempts").waitFor();
  expect(reads.mock.calls.filter(([key]) => key.includes("/attempts/"))).toHaveLength(2);

  const chart = page.getByRole("application");
  const after = async (...keys: string[]) => {
    for (const key of keys) await chart.press(key);
    return Number(/Partition (\d+)/.exec(await facts.innerText())?.[1]);
  };
  expect([await after("End"), await after("Home", "PageDown", "ArrowRight"), await after("ArrowUp")]).toEqual([
    10_499, 101, 100,
  ]);
  const picture = () => chart.locator("canvas").evaluate((canvas: HTMLCanvasElement) => canvas.toDataURL());
  await button(page, "Stragglers 1").click();
  const whole = await picture();
  expect(await after("Home", "+", "+")).toBe(7777);
  expect((await picture()) === whole).toBe(false);

  const { stdout } = await lambent(["trace", id, "--endpoint", endpoint]);
  const tasks = JSON.parse(stdout).traceEvents.filter(({ cat }) => cat === "succeeded");
  expect([tasks.length, tasks[10_499]]).toMatchObject([10_500, { ph: "X", ts: 2_000_000, dur: 100_000, tid: 500 }]);

  // A page of another site can make the browser send requests here, and none may reach the deployment.
  const attack = `<img src="${url}/jobs/${id}/logs?limit=7"><iframe src="${url}/"></iframe>
    <script>fetch("${url}/jobs/${id}/cancel", { method: "POST", mode: "no-cors" }).finally(() => (document.title = "sent"))</script>`;
  const site = await listen(({ response }) => response.writeHead(200, { "content-type": "text/html" }).end(attack));
  const tab = await page.context().browser().newPage();
  await tab.goto(site);
  await vi.waitUntil(async () => (await tab.title()) === "sent", PATIENT);
  expect([await store.stat(`jobs/${id}/cancel`), await tab.frameLocator("iframe").locator("#root").count()]).toEqual([
    undefined,
    0,
  ]);
});

test("lambent ui signs what its own page asks for, and nothing that another site does", async () => {
  for (const [name, value] of Object.entries({ ...awsEnvironment("http://127.0.0.1:9"), AWS_PROFILE: undefined })) {
    vi.stubEnv(name, value);
  }
  const fetched = vi.fn(async (_url: URL, _init) => new Response("<b>", { headers: { "content-type": "text/html" } }));
  vi.stubGlobal("fetch", fetched);
  onTestFinished(() => void vi.unstubAllEnvs().unstubAllGlobals());
  const { port, close } = await startUiServer(clientAt("https://id.lambda-url.eu-north-1.example/"), 0);
  onTestFinished(close);
  const ask = (method: string, path: string, headers = {}) =>
    new Promise((resolve) =>
      request({ host: "127.0.0.1", port, method, path, headers }, (answer) =>
        resolve([answer.resume().statusCode, answer.headers["content-type"]]),
      ).end(),
    );

  const foreign = [
    { host: "evil.example" },
    { origin: "https://evil.example" },
    { origin: "null" },
    { "sec-fetch-site": "cross-site" },
  ];
  for (const headers of foreign) expect(await ask("GET", "/jobs", headers)).toEqual([403, "application/json"]);
  expect(await ask("GET", "/elsewhere")).toEqual([404, "application/json"]);
  expect(await ask("GET", "/", { "sec-fetch-site": "cross-site", "sec-fetch-dest": "document" })).toContain(200);
  expect(fetched).not.toHaveBeenCalled();

  const own = { origin: `http://127.0.0.1:${port}`, cookie: "a=b", "idempotency-key": "k" };
  expect(await ask("POST", "/jobs", own)).toEqual([200, "application/json"]);
  const [[url, { headers }]] = fetched.mock.calls;
  expect([url.pathname, headers.cookie, headers.origin]).toEqual(["/jobs", undefined, undefined]);
  expect(headers.authorization).toMatch(/eu-north-1\/lambda\/aws4_request, SignedHeaders=\S*idempotency-key/);
});
