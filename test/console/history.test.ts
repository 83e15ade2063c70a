import { cpSync, mkdirSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createTestContext } from "lambent/testing";
import { expect, onTestFinished, test, vi } from "vitest";
import { devServer, PATIENT } from "../support/dev-server.ts";
import { requestLog } from "../support/request-logs.ts";
import { temporaryFolder } from "../support/temporary.ts";
import { openTab, panel } from "./browser.ts";

test("the pipeline example runs as files land in a folder, and its history is drawn", async (context) => {
  const [jobs, lake] = [temporaryFolder(), temporaryFolder()];
  cpSync("examples/pipeline", jobs, { recursive: true });
  vi.stubEnv("LAKE", lake);
  onTestFinished(() => void vi.unstubAllEnvs());
  const { url, call } = await devServer(jobs);
  const page = await openTab(context, `${url}/#/schedules`);
  mkdirSync(join(lake, "raw"));
  const land = async (name: string, content: Buffer | string, job: string, runs: number) => {
    writeFileSync(join(lake, name), content);
    renameSync(join(lake, name), join(lake, "raw", name));
    const ended = async () => (await call(`/catalogue/${job}/runs`)).body.jobs.filter(({ endedAt }) => endedAt);
    await vi.waitFor(async () => expect(await ended()).toHaveLength(runs), PATIENT);
  };
  await land("b.json.gz", requestLog([1, 200], [2, 500]), "daily-summary", 1);
  await land("a.json.gz", requestLog([2, 200]), "daily-summary", 2);
  expect(await createTestContext().parquetFile(join(lake, "summary")).collect()).toEqual([
    { day: "2026-01-01", requests: 1, errors: 0, bytes: 10 },
    { day: "2026-01-02", requests: 2, errors: 1, bytes: 20 },
  ]);
  await land("<img src=x onerror=alert(1)>.json", "{ broken", "ingest-logs", 3);

  await panel(page, "Triggers").getByRole("link", { name: "ingest-logs" }).first().click();
  await panel(page, "State")
    .getByText(/2 files taken.*has failed in 1 run.*<img src=x/)
    .waitFor();
  await panel(page, "Schedules and triggers").getByText(`${lake}/raw/`).waitFor();
  const bars = panel(page, "History").getByRole("link");
  const labels = await bars.evaluateAll((links) => links.map((link) => link.ariaLabel));
  expect(labels.map((label) => /: (\w+), /.exec(label)[1])).toEqual(["succeeded", "succeeded", "failed"]);
  await bars.last().click();
  await page.getByText("trigger arrivals").waitFor();
});
