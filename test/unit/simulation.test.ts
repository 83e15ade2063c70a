import { describe, expect, test } from "vitest";
import { bundleJob } from "../../local/bundler.ts";
import { World } from "../simulation/world.ts";
import { jobFile } from "../support/temporary.ts";

const bundle = await bundleJob("test/simulation/job.ts");
const files = { "in/1.txt": "a b a\nc a", "in/2.txt": "b a d\ne" };
const calm = new World({ bundle, files });
const expected = await calm.run();

/** `SEED=123 npx vitest run simulation` replays one schedule, and `npm run simulate` runs 100,000. */
const SEEDS = process.env.SEED ? [Number(process.env.SEED)] : Array.from({ length: 150 }, (_, i) => i + 1);

test("without faults the job gives its answer, and leaves nothing behind", () => {
  expect(expected).toMatchObject({ state: "succeeded", violations: [], result: { seen: 9, order: ["a", "b", "c"] } });
  expect(expected.result.rows).toEqual([0.4, 0.2, 0.1].map((share) => [share, true, "refused"]));
  expect(Object.keys(expected.output)).toEqual(["out/_SUCCESS", "out/part-00000", "out/part-00001"]);
  expect(Object.values(expected.output).join("").split("\n").sort().join("")).toBe("abcde");
  expect([...calm.s3.keys("work/"), ...calm.s3.keys("active/")]).toEqual([]);
});

test("every schedule of faults gives the fault-free result, accumulators and output", {
  timeout: 600_000,
}, async () => {
  const faults = new Set<string>();
  for (const seed of SEEDS) {
    const world = new World({ bundle, files, seed });
    const outcome = await world.run();
    expect.soft(outcome, `SEED=${seed}, with ${[...world.dice.struck.keys()].join(", ")}`).toEqual(expected);
    expect(world.endings.filter(({ state }) => state === "succeeded").length, `SEED=${seed}`).toBeLessThan(2);
    for (const fault of world.dice.struck.keys()) faults.add(fault);
  }
  if (!process.env.SEED)
    expect([...faults].sort()).toMatchInlineSnapshot(`
    [
      "409",
      "429",
      "503",
      "Lambda is down for a while",
      "block corrupt at rest",
      "connection to Lambda reset",
      "coordinator dies",
      "coordinator freezes past its lease",
      "duplicate invoke",
      "hand-over event dropped",
      "hand-over event repeated",
      "lost PUT reply",
      "lost invoke",
      "no local port for S3",
      "read corrupt on the way",
      "second coordinator takes over",
      "short deadline",
      "short pages of names",
      "slow request",
      "straggler",
      "worker dies after writing",
      "worker dies before writing",
      "worker dies midway",
    ]
  `);
});

test("a seed replays the same schedule", async () => {
  const [a, b] = [new World({ bundle, files, seed: 7 }), new World({ bundle, files, seed: 7 })];
  for (const world of [a, b]) await world.run();
  expect([a.invoked, a.dice.struck, a.clock.now()]).toEqual([b.invoked, b.dice.struck, b.clock.now()]);
  expect(a.dice.struck.size).toBeGreaterThan(2);
});

test("a coordinator killed at any step is revived, and no finished task runs again", { timeout: 600_000 }, async () => {
  expect(calm.coordinators[0].steps).toBeGreaterThan(100);
  for (let killAt = 1; killAt <= calm.coordinators[0].steps; killAt++) {
    const world = new World({ bundle, files, killAt });
    expect(await world.run(), `killed at step ${killAt}`).toEqual(expected);
    expect(world.s3.keys("work/"), `killed at step ${killAt}`).toEqual([]);
  }
});

describe("the scheduler", () => {
  const counting = (tasks: number) =>
    bundleJob(jobFile(`return sc.range(0, ${tasks}, { partitions: ${tasks} }).count();`));

  test("runs 6,000 tasks under a concurrency limit of 10, and throttles use up no attempts", async () => {
    const world = new World({ bundle: await counting(6000), workers: 1000, concurrency: 10 });
    expect(await world.run()).toMatchObject({ state: "succeeded", result: 6000 });
    expect(world.endings[0].status.stages).toMatchObject([{ done: 6000, retries: 0 }]);
    expect(world.lambda.mostRunning).toBe(10);
    expect(world.lambda.throttles).toBeGreaterThan(900);
    expect(world.lambda.throttles).toBeLessThan(2000);
  });

  test("is back at its full width within seconds of a throttle, however long its tasks are", async () => {
    const world = new World({ bundle: await counting(800), workers: 800, concurrency: 190, taskMs: () => 25_000 });
    let running = 0;
    world.clock.after(5000, () => Object.assign(world.lambda, { limit: 800 }));
    world.clock.after(13_000, () => {
      running = world.lambda.running;
    });
    expect(await world.run()).toMatchObject({ state: "succeeded", result: 800 });
    expect(running).toBe(800);
  });

  test("waits out 40 s of Lambda's faults, and gives up on ones that last", async () => {
    const downFor = async (downMs, conf = {}) => {
      const world = new World({ bundle: await counting(2), conf });
      world.lambda.downUntil = world.clock.now() + downMs;
      return { ...(await world.run()), invoked: world.invoked.length };
    };
    expect(await downFor(40_000)).toMatchObject({ state: "succeeded", invoked: 16 });
    expect((await downFor(Infinity)).failure).toContain("for over a minute");
    expect(await downFor(40_000, { "task.attempts": 1 })).toMatchObject({ state: "failed", invoked: 2 });
  });

  test("does not hold its own freeze against a task", async () => {
    const world = new World({ bundle: await counting(1), freezes: true, conf: { "task.attempts": 1 } });
    expect(await world.run()).toMatchObject({ state: "succeeded", result: 1 });
  });

  test("hands over in mid-stage, and adopts tasks that outlast their coordinator", async () => {
    const world = new World({ bundle: await counting(6), coordinatorMs: 8000, taskMs: () => 20_000 });
    expect(await world.run()).toMatchObject({ state: "succeeded", result: 6, violations: [] });
    expect(world.coordinators.length).toBeGreaterThan(5);
    expect(world.invoked).toHaveLength(6);
  });

  test("gives a straggler a second attempt, and takes the first to finish", async () => {
    const taskMs = ({ partition, attempt }) => (partition === 0 && attempt === "1.0" ? 25_000 : 100);
    const world = new World({ bundle: await counting(12), taskMs });
    expect(await world.run()).toMatchObject({ state: "succeeded", result: 12 });
    const [{ startedAt, endedAt }] = world.endings[0].status.stages;
    expect([world.invoked.length, endedAt - startedAt < 5000]).toEqual([13, true]);
  });
});

describe("a warm worker", () => {
  async function readsOf(body: string) {
    const world = new World({ bundle: await bundleJob(jobFile(body)), workers: 1 });
    expect(await world.run()).toMatchObject({ state: "succeeded" });
    return (pattern: RegExp) => world.s3.reads.filter((key) => pattern.test(key)).length;
  }

  test("keeps the bundle and cached partitions", async () => {
    const reads = await readsOf(
      "const rows = sc.range(0, 9, { partitions: 3 }).cache();\nfor (let i = 0; i < 5; i++) await rows.count();",
    );
    // The coordinator reads the bundle too.
    expect([reads(/^bundles/), reads(/blocks/)]).toEqual([2, 3]);
  });

  test("replays a long history with at most one request, and fetches only the broadcasts that it uses", async () => {
    const reads =
      await readsOf(`const [used] = [await sc.broadcastFrom(() => "x".repeat(5000)), await sc.broadcastFrom(() => 0)];
      for (let i = 0; i < 40; i++) await sc.range(0, 1, { partitions: 1 }).map(() => used.value).collect();`);
    expect(reads(/journal/)).toBe(0);
    expect(reads(/history/)).toBeGreaterThan(2);
    expect(reads(/history/)).toBeLessThan(10);
    expect(reads(/blocks\/driver/)).toBe(3);
  });
});
