import { expect, test } from "vitest";
import { MemoryStore } from "../../core/base/ports/memory-store.ts";
import { readJob } from "../../core/engine/job/records.ts";
import { readAttempts } from "../../core/service/api/attempts.ts";
import { detailOf } from "../../core/service/api/views.ts";
import { bundleJob } from "../../local/bundler.ts";
import { type Scenario, World } from "../simulation/world.ts";
import { jobFile } from "../support/temporary.ts";

/** Runs a job on simulated machines, and reads its records as the API does. */
async function simulate(body: string, scenario: Partial<Scenario> = {}) {
  const world = new World({ bundle: await bundleJob(jobFile(body)), ...scenario });
  expect(await world.run()).toMatchObject({ state: "succeeded" });
  const store = new MemoryStore();
  for (const [key, bytes] of world.s3.objects) await store.put(key, bytes);
  const record = await readJob(store, "job");
  const page = (from: number, limit = 4000) => readAttempts(store, record, from, limit);
  return { world, record, job: detailOf(record), page, attempts: (await page(0)).attempts };
}

const counting = (tasks: number) => `return sc.range(0, ${tasks}, { partitions: ${tasks} }).count();`;

test("each attempt is recorded once through hand-overs, in few objects, and any cursor finds the rest", async () => {
  const { world, record, attempts, page } = await simulate(counting(450), { workers: 10, coordinatorMs: 4000 });
  expect(world.coordinators.length).toBeGreaterThan(2);
  const won = attempts.filter(({ outcome }) => outcome === "succeeded");
  expect(new Set(won.map(({ partition }) => partition)).size).toBe(450);
  expect([won.length, new Set(attempts.map(({ id }) => id)).size]).toEqual([450, attempts.length]);
  expect(won.filter(({ cold }) => cold).length).toBe(new Set(won.map(({ worker }) => worker)).size);
  expect([world.s3.keys("jobs/job/attempts/").length, record.status.attempts.running]).toEqual([2, []]);
  for (const from of [0, 130, 200, 399, 400, 449, attempts.length]) {
    const to = Math.min(from + 250, attempts.length);
    const expected = { attempts: attempts.slice(from, to), running: [], cursor: `${to}`, more: to < attempts.length };
    expect(await page(from, 250)).toEqual(expected);
  }
});

test("a straggler's double wins, and the slow attempt is recorded as stopped", async () => {
  const taskMs = ({ attempt }) => (attempt === "1.0" ? 25_000 : 100);
  const { attempts } = await simulate(counting(12), { taskMs });
  expect(attempts.filter(({ partition }) => partition === 0)).toMatchObject([
    { reason: "straggler", outcome: "succeeded" },
    { reason: "first", outcome: "stopped" },
  ]);
});

test("the attempts of a coordinator that dies are recorded as lost", async () => {
  const calm = await simulate(counting(3), { taskMs: () => 20_000 });
  const killAt = Math.floor(calm.world.coordinators[0].steps / 2);
  const { attempts } = await simulate(counting(3), { taskMs: () => 20_000, killAt });
  expect(attempts.map(({ outcome }) => outcome)).toEqual([...Array(3).fill("lost"), ...Array(3).fill("succeeded")]);
});

test("stages have their source lines, their parents and their rows", async () => {
  const { job } = await simulate(`const pairs = sc.range(0, 1000, { partitions: 2 })
      .filter((n) => n < 600)
      .map((n) => [n % 10, 1]).cache();
    const sums = pairs.reduceByKey((a, b) => a + b, 3);
    return sums.union(pairs).count();`);
  const [cache, shuffle, count] = ["cache", "reduceByKey", "count"].map((name) =>
    job.stages.find(({ label }) => label.startsWith(name)),
  );
  expect(cache).toMatchObject({ parents: [], rowsIn: 1000, rowsOut: 600, bytesShuffled: 0 });
  expect(cache.steps.map(({ operator }) => operator)).toEqual(["range", "filter", "map", "cache"]);
  expect(cache.steps[1].excerpt).toBe(".filter((n) => n < 600)");
  expect(shuffle).toMatchObject({ parents: [cache.id], rowsIn: 600, bytesShuffled: shuffle.bytesWritten });
  expect(count).toMatchObject({ parents: [cache.id, shuffle.id], rowsIn: 620, rowsOut: 610 });
  expect(job.bytesShuffled).toBe(shuffle.bytesWritten);
});
