import { expect, test } from "vitest";
import { keys } from "../../core/engine/job/store-keys.ts";
import { JobQueue } from "../../core/service/queue.ts";
import { sweep } from "../../core/service/sweep.ts";
import { memoryService } from "../support/memory-service.ts";

async function queued(maxJobs: number, count: number) {
  const parts = await memoryService();
  const { service, store, launched, time, post } = parts;
  const queue = new JobQueue(store, maxJobs, service.launch);
  Object.assign(service, { queue, launch: (id: string) => queue.launch(id) });
  const ids: string[] = [];
  for (; ids.length < count; time.now++) ids.push((await post({ job: "count" })).body.id);
  return { ...parts, queue, ids, launched, leave: (id: string) => store.delete(keys.active + id) };
}

test("jobs are let in by age as places come free, once, however many ask at the same time", async () => {
  const { queue, ids, launched, leave, store } = await queued(3, 250);
  for (const [i, id] of ids.entries()) {
    expect(launched).toEqual(ids.slice(0, i + 3));
    await leave(id);
    await Promise.all([queue.advance(), queue.advance(), queue.advance()]);
  }
  await queue.prune();
  expect(await store.children(keys.queue)).toHaveLength(200);
});

test("the sweeper revives only jobs that were let in, and fills a place that nobody filled", async () => {
  const { service, ids, time, leave } = await queued(2, 5);
  time.now += 61_000;
  expect(await sweep(service)).toEqual(ids.slice(0, 2));
  await leave(ids[0]);
  expect((await sweep(service)).sort()).toEqual(ids.slice(1, 3));
});

test("a job that waits is cancelled without waiting for its turn", async () => {
  const { call, ids, launched } = await queued(1, 3);
  expect((await call(`/jobs/${ids[2]}`)).body.state).toBe("queued");
  await call(`/jobs/${ids[1]}/resume`, { method: "POST" });
  await call(`/jobs/${ids[2]}/cancel`, { method: "POST" });
  expect(launched).toEqual([ids[0], ids[2]]);
});
