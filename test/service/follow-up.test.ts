import { expect, test } from "vitest";
import { readJob } from "../../core/engine/job/records.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import { publish } from "../../core/service/catalogue.ts";
import { followUpAll } from "../../core/service/follow-up.ts";
import { fire } from "../../core/service/schedules/fire.ts";
import { sweep } from "../../core/service/sweep.ts";
import { filesArrived } from "../../core/service/triggers/arrivals.ts";
import { checkTriggers, expectNoCycle } from "../../core/service/triggers/trigger.ts";
import { memoryService } from "../support/memory-service.ts";

async function pipeline(schedules = {}, jobs = {}) {
  const world = await memoryService(schedules);
  const events = [];
  world.service.announce = async (event) => void events.push(event);
  for (const [name, triggers] of Object.entries(jobs))
    await publish(world.store, {
      version: 1,
      name,
      bundle: "b",
      engine: "e",
      schedules: {},
      triggers: checkTriggers(triggers, []),
    });
  const finish = async (id: string, state?) => {
    await world.end(id, state);
    await world.store.delete(keys.active + id);
    // As when the coordinator and the sweeper both do it.
    await Promise.all([followUpAll(world.service), followUpAll(world.service)]);
  };
  const runs = async () =>
    Promise.all([...new Set(world.launched)].map(async (id) => (await readJob(world.store, id)).spec));
  return { ...world, events, finish, runs };
}

test("a failed run is tried again for the same time, after its pause, and only so often", async () => {
  const { service, time, finish, runs, events } = await pipeline({
    daily: { rate: "1 day", retries: 1, retryDelaySeconds: 60 },
  });
  const due = time.now;
  await fire(service, "count", "daily", due);
  await finish((await runs())[0].id, "failed");
  expect(await runs()).toHaveLength(1);
  time.now += 60_000;
  await followUpAll(service);
  await finish((await runs())[1].id, "failed");
  time.now += 60_000;
  await followUpAll(service);
  expect(await runs()).toMatchObject([{ scheduledAt: due }, { scheduledAt: due, attempt: 2 }]);
  expect([...new Set(events.map(({ attempt, willRetry }) => `${attempt} ${willRetry}`))]).toEqual([
    "1 true",
    "2 false",
  ]);
});

test("a backfill doubles no run, not even one whose record has expired, and repeats a failed one", async () => {
  const { service, store, call, finish } = await pipeline({ daily: { cron: "0 3 * * *" } });
  const ask = (scheduledAt: string) =>
    call("/catalogue/count/backfill", { method: "POST", body: JSON.stringify({ schedule: "daily", scheduledAt }) });
  const found = async (day: number) => (await ask(`2029-12-0${day}T03:00:00Z`)).body;
  const { jobId } = await fire(service, "count", "daily", Date.UTC(2029, 11, 1, 3));
  expect(await found(1)).toEqual({ id: jobId, found: "running" });
  await finish(jobId);
  await store.deleteFolder(`jobs/${jobId}/`);
  expect(await found(1)).toEqual({ found: "succeeded" });

  const first = await found(2);
  await finish(first.id, "failed");
  const second = await found(2);
  expect([first.found, second.found, second.id === first.id]).toEqual(["started", "started", false]);
  expect((await ask("2031-01-01T03:00:00Z")).status).toBe(400);
  expect((await call("/catalogue/count/runs")).body.jobs.map(({ state }) => state).sort()).toEqual([
    "failed",
    "queued",
  ]);
});

test("10,000 files start two runs, and each success starts the job that follows once", async () => {
  const { service, finish, runs } = await pipeline(
    {},
    { ingest: { raw: { files: "s3://lake/raw" } }, sum: { next: { after: "ingest" } } },
  );
  const arrive = (...names: string[]) =>
    filesArrived(
      service,
      names.map((key) => ({ bucket: "lake", key })),
    );
  await arrive("raw-old/a.json", "raw/_temporary/a", "raw/.a.tmp");
  expect(await runs()).toEqual([]);
  const batch = (n: number) => Array.from({ length: 10 }, (_, i) => `raw/${n}/${i}.json`);
  for (let n = 0; n < 1000; n += 2) await Promise.all([arrive(...batch(n)), arrive(...batch(n + 1))]);
  const named = async (job: string) => (await runs()).filter(({ name }) => name === job);
  expect(await named("ingest")).toMatchObject([{ trigger: "raw" }]);
  await finish((await named("ingest"))[0].id);
  await finish((await named("ingest"))[1].id, "failed");
  expect([await named("ingest"), await named("sum")]).toMatchObject([[{}, {}], [{ trigger: "next" }]]);
});

test("an event that could not be sent is sent later, also for a job that the sweeper gives up", async () => {
  const { service, post, time, events } = await pipeline();
  const { id } = (await post({ job: "count", params: { password: "hunter2" } })).body;
  for (let minute = 0; minute < 62; minute++) {
    time.now += 61_000;
    await sweep(service);
  }
  await expect(followUpAll({ ...service, announce: () => Promise.reject(new Error("down")) })).rejects.toThrow("down");
  await followUpAll(service);
  await followUpAll(service);
  expect(events).toMatchObject([{ jobId: id, state: "failed", error: expect.stringContaining("60 coordinators") }]);
  expect(JSON.stringify(events)).not.toContain("hunter2");
});

test("triggers that are unclear, or go round in a circle, are refused", () => {
  expect(() => checkTriggers({ it: { files: "s3://a/*.json" } }, [])).toThrow("no wildcard");
  expect(() => checkTriggers({ it: { files: "a", after: "b" } }, [])).toThrow("either files or after");
  expect(() => checkTriggers({ it: { files: "a" } }, ["it"])).toThrow("a schedule has that name");
  const job = (name: string, after: string) => ({ name, triggers: checkTriggers({ it: { after } }, []) });
  expect(() => expectNoCycle(job("a", "a"), [])).toThrow("a starts a");
  expect(() => expectNoCycle(job("a", "c"), [job("b", "a"), job("c", "b")])).toThrow("a starts b starts c starts a");
});
