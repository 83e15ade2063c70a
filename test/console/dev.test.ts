import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { makeSpec } from "../../core/engine/job/spec.ts";
import { createListedJob } from "../../core/service/job-index.ts";
import { bundleJob } from "../../local/bundler.ts";
import { DiskStore } from "../../local/disk-store.ts";
import { buildInfo } from "../../local/installation.ts";
import { storeCode } from "../../local/publishing.ts";
import { devServer } from "../support/dev-server.ts";
import { freePort } from "../support/loopback.ts";
import { temporaryFolder } from "../support/temporary.ts";
import { button, openTab, panel, tabTo, untilState } from "./browser.ts";

const MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script>";
const job = (definition: string) => `import { defineJob, z } from "lambent"; import fs from "node:fs";
export default defineJob({${definition}});`;

test("a job is submitted by keyboard, watched while it runs, and its result read exactly", async (context) => {
  const folder = temporaryFolder({
    "sums.ts": job(`
      params: z.object({ gate: z.string(), size: z.number().int().min(10), unit: z.enum(["kg", "lb"]).default("kg"), loud: z.boolean().default(false), tags: z.array(z.string()).default([]) }),
      async run(sc, { gate, size, unit, loud, tags }) {
        console.log(${JSON.stringify(MARKUP)});
        const groups = sc.range(0, size, { partitions: 2 }).map((n) => [n % 20 ? 0 : n, n]).groupByKey(3);
        const count = await groups.mapPartitions(async (rows) => {
          while (!fs.existsSync(gate)) await new Promise((resolve) => setTimeout(resolve, 20));
          return rows;
        }).count();
        return [{ count, id: 2n ** 63n + 1n, rest: [unit, loud, tags, 2n ** 60n + 1n], ${JSON.stringify(MARKUP)}: ${JSON.stringify(MARKUP)} }];
      }`),
  });
  const page = await openTab(context, (await devServer(folder)).url);
  await page.getByText("No job has run yet").waitFor();
  const { keyboard } = page;
  const enter = (name: RegExp) => tabTo(page, name).then(() => keyboard.press("Enter"));
  const type = (name: RegExp, text: string) => tabTo(page, name).then(() => keyboard.type(text));
  await enter(/^Run a job/);
  await page.getByRole("link", { name: "sums" }).waitFor();
  await enter(/^sums/);
  await page.getByLabel("gate").waitFor();
  for (const [name, text] of Object.entries({
    gate: join(folder, "gate"),
    size: "6",
    unit: "lb",
    loud: "t",
    tags: '["a"]',
  })) {
    await type(new RegExp(name), text);
  }
  await enter(/Start job/);
  expect(await page.getByRole("alert").textContent()).toContain('"size" is not valid');
  await page.locator("[name='params.size']:focus").waitFor();
  await keyboard.press("End");
  await keyboard.type("0000\n");

  await untilState(page, "Running");
  await panel(page, "Stage graph").getByText("0 of 3 tasks").waitFor();
  await panel(page, "Logs").getByText(MARKUP).waitFor();
  await panel(page, "Timeline")
    .getByText(/^[3-5] attempts/)
    .waitFor();
  await tabTo(page, /^Task attempts/);
  await keyboard.press("End");
  await panel(page, "Timeline").getByText("running", { exact: true }).waitFor();
  writeFileSync(join(folder, "gate"), "");

  await panel(page, "Result").getByRole("table").waitFor();
  expect(await panel(page, "Result").locator("tr").allInnerTexts()).toEqual([
    `#\tcount\tid\trest\t${MARKUP}\t`,
    `1\t3000\t9223372036854775809\t["lb",true,["a"],1152921504606846977]\t${MARKUP}\t`,
  ]);
  expect(await page.locator("main img, main script").count()).toBe(0);
  expect(await panel(page, "Stage graph").innerText()).toContain("const groups = sc.range(0, size");
  expect(await panel(page, "Stage graph").locator("path").count()).toBe(1);
  expect(await panel(page, "Stages").getByRole("row").last().innerText()).toMatch(
    /count.*× skew.*3 \/ 3.*\t60K\t3,000\t/s,
  );
  expect(await page.getByRole("note").innerText()).toContain("is skewed");

  await enter(/^Jobs$/);
  expect(await page.getByRole("row", { name: "sums" }).innerText()).toMatch(/Succeeded.*5 \/ 5.*\d s\t≈ \$0\.0/s);
  const paper = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
  const light = await paper();
  await enter(/dark theme/);
  await page.reload();
  await button(page, "Use the light theme").waitFor();
  expect(await paper()).not.toBe(light);
});

test("a schedule's failure is opened, and a job with no coordinator is resumed, cancelled and run again", async (context) => {
  const folder = temporaryFolder({
    "bad.ts": job(`schedules: { hourly: { rate: "1 hour", workers: 1 } },
      run: (sc) => sc.range(0, 1, { partitions: 1 }).foreach(() => {
        throw new RangeError(${JSON.stringify(MARKUP)});
      })`),
    "endless.ts": job("run: (sc) => sc.range(0, 1, { partitions: 1 }).foreachPartition(() => new Promise(() => {}))"),
  });
  const port = await freePort();
  const server = await devServer(folder, port);
  const page = await openTab(context, `${server.url}/#/schedules`);
  expect(await page.getByRole("row", { name: "hourly" }).filter({ hasText: "Failed" }).innerText()).toMatch(
    /Every 1 hour\s+in (60|59) minutes/,
  );
  await page.getByRole("link", { name: "Failed" }).click();
  const failure = await panel(page, "Failure").innerText();
  expect(failure).toMatch(/^RangeError.*after 4 attempts.*bad\.ts:4:.*throw new RangeError/s);
  expect([failure.includes(MARKUP), await page.locator("main img, main script").count()]).toEqual([true, 0]);
  await button(page, "Retries 3").click();
  await page.getByRole("application").press("Home");
  expect(await panel(page, "Timeline").getByRole("status").innerText()).toMatch(/failed\s*retry\s*RangeError/);
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, "Trace").click()]);
  expect(
    JSON.parse(readFileSync(await download.path(), "utf8")).traceEvents.filter(({ cat }) => cat === "failed"),
  ).toHaveLength(4);

  // As when the event that should have started its coordinator was dropped.
  const store = new DiskStore(join(folder, ".lambent", `dev-${port}`));
  const bundle = await bundleJob(join(folder, "endless.ts"));
  const request = {
    name: "endless",
    bundle: bundle.hash,
    engine: buildInfo().engine,
    params: {},
    workers: 1,
    memoryMb: 512,
  };
  const spec = makeSpec(request, Date.now() - 60_000);
  await storeCode(store, bundle);
  await createListedJob(store, spec);
  await page.goto(`${server.url}/#/jobs/${spec.id}`);
  await untilState(page, "Queued");
  await button(page, "Resume").click();
  await untilState(page, "Running");
  await button(page, "Cancel").click();
  await button(page, "Cancel job").click();
  await untilState(page, "Cancelled");
  await button(page, "Run again").click();
  await page.waitForURL(({ hash }) => !hash.includes(spec.id));
  await page.getByRole("heading", { name: "endless" }).waitFor();

  await server.stop();
  await page.getByRole("alert").getByText("The server does not answer").first().waitFor();
});

test("on a phone nothing is clipped, and Run a job opens on a job of the user's", async (context) => {
  const name = "monthly-revenue-by-customer";
  const server = await devServer(
    temporaryFolder({
      [`${name}.ts`]:
        job(`schedules: { nightly: { cron: "30 3 * * MON-FRI", timezone: "America/Argentina/Buenos_Aires" } },
        run: (sc) => sc.range(0, 100).map((n) => [n % 7, n]).reduceByKey((a, b) => a + b).sortByKey().collect()`),
    }),
  );
  const id = await server.submit(name);
  await server.ended(id);
  const page = await openTab(context, server.url);
  await page.setViewportSize({ width: 390, height: 800 });
  const pages = { jobs: id, schedules: "Buenos_Aires", run: "Start job", [`jobs/${id}`]: "reads 1" };
  for (const [route, text] of Object.entries(pages)) {
    await page.goto(`${server.url}/#/${route}`);
    await page.getByText(text).first().waitFor();
    if (route === "run") await panel(page, name).waitFor();
    const clipped = () =>
      page.$$eval("html, main *", (all) =>
        all
          .filter((each) => each.clientWidth > 1 && each.scrollWidth > each.clientWidth + 1)
          .filter((each) => each.tagName === "HTML" || getComputedStyle(each).overflowX !== "visible")
          .map((each) => `${each.className}: ${each.textContent.slice(0, 40)}`),
      );
    await expect.poll(clipped, { message: route }).toEqual([]);
  }
});
