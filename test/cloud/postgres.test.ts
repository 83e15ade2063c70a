import { existsSync, writeFileSync } from "node:fs";
import { expect, inject, test, vi } from "vitest";
import { readJob, requestCancel } from "../../core/engine/job/records.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import { CloudTarget } from "../support/cloud-target.ts";
import { deploy, invoke } from "../support/deployment.ts";
import { sharedPostgres } from "../support/postgres.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const server = sharedPostgres();
const LONG = { timeout: 90_000, interval: 250 };
const TOP =
  'import fs from "node:fs"; import { defineSink } from "lambent"; import { postgres } from "lambent/postgres";';
const STAGING = "SELECT count(*) FROM pg_class WHERE relname LIKE '\\_lambent%'";

test("a write lands once though its coordinator hands over, and the next dies just after the commit", async (context) => {
  const { url, query } = await server(context);
  query("CREATE TABLE t (id int)");
  const target = new CloudTarget(await deploy(inject("emulator"), { coordinatorSeconds: 8, builder: false }));
  const folder = temporaryFolder();
  const job = jobFile(
    `const { definition } = postgres({ url: params.url, password: ["hunter", "two"].join("-") }).into("t");
    const dying = defineSink({ ...definition, async commit(...given) {
      const result = await definition.commit(...given);
      if (!fs.existsSync(params.folder + "/died")) { fs.writeFileSync(params.folder + "/died", ""); process.kill(process.pid, "SIGKILL"); }
      return result;
    } });
    return sc.range(0, 100, { partitions: 4 }).mapAsync(async (id) => {
      while (id === 99 && !fs.existsSync(params.folder + "/gate")) await new Promise((go) => setTimeout(go, 20));
      return { id };
    }).write(dying);`,
    TOP,
  );
  const id = await target.create(job, { params: { url, folder } });
  await target.launch(id);
  await vi.waitUntil(async () => ((await readJob(target.store, id))?.status?.epoch ?? 0) > 1, LONG);
  expect([query("SELECT count(*) FROM t"), query(STAGING)]).toEqual(["0", "1"]);
  let stored = "";
  for await (const { key } of target.store.list("")) stored += Buffer.from((await target.store.get(key)) ?? "");
  expect(stored).toContain("postgres t");
  expect(stored).not.toContain("hunter-two");

  writeFileSync(`${folder}/gate`, "");
  await vi.waitUntil(async () => {
    await invoke(target.deployment, "sweeper");
    return !(await target.store.stat(keys.active + id));
  }, LONG);
  expect((await target.finished(id)).result).toEqual({ written: 100 });
  expect(existsSync(`${folder}/died`)).toBe(true);
  expect([query("SELECT count(*), count(DISTINCT id) FROM t"), query(STAGING)]).toEqual(["100|100", "0"]);
});

test("a write that is cancelled leaves the table as it was, and no staging", async (context) => {
  const { url, query } = await server(context);
  query("CREATE TABLE t AS SELECT -1 AS id");
  const target = new CloudTarget(inject("deployment"));
  const job = jobFile(
    `return sc.range(0, 4, { partitions: 2 }).mapAsync(async (id) => {
      while (id === 3 && fs.existsSync(params.folder)) await new Promise((go) => setTimeout(go, 20));
      return { id };
    }).write(postgres({ url: params.url }).into("t", { mode: "replace" }));`,
    TOP,
  );
  const id = await target.create(job, { params: { url, folder: temporaryFolder() } });
  await target.launch(id);
  await vi.waitUntil(() => query(STAGING) === "1", LONG);
  await requestCancel(target.store, id);
  await expect(target.finished(id)).rejects.toThrow("cancelled");
  expect([query("TABLE t"), query(STAGING)]).toEqual(["-1", "0"]);
});
