import { describe, expect, test } from "vitest";
import { bundleJob } from "../../local/bundler.ts";
import { MODES } from "../graph/graphs.ts";
import { World } from "../simulation/world.ts";
import { jobFile } from "../support/temporary.ts";

const PARTITIONED = { "graph.mode": "partitioned" };
const bundleOf = (body) => bundleJob(jobFile(body, 'import { Graph } from "lambent";'));

describe.each(MODES)("on the %s path", (mode) => {
  test("graph algorithms give the same answers through hand-overs, killed workers and other faults", async () => {
    const bundle = await bundleJob("test/simulation/graph-job.ts");
    const result = [
      [null, null, 3, 2, 1, 0, null, null],
      [0, 0, 0, 0, 0, 0, 8, 8],
      [0, 0, 0, 1, 1, 1, 0, 0],
    ];
    const faults = new Set();
    for (let seed = 1; seed <= 10; seed++) {
      const world = new World({ bundle, seed, conf: { "graph.mode": mode, "graph.checkpointSeconds": 0 } });
      expect(await world.run(), `seed ${seed}`).toMatchObject({ state: "succeeded", result, violations: [] });
      for (const fault of world.dice.struck.keys()) faults.add(fault);
    }
    expect([...faults]).toEqual(expect.arrayContaining(["short deadline", "coordinator dies", "worker dies midway"]));
  });
});

test("partitioned components take rounds in the logarithm of the size, not the diameter", async () => {
  // A path whose ids and whose edges are both in scrambled order, so that no piece can shorten it by itself.
  const body = `const id = (n) => (n * 7919) % 16_384;
    const ends = sc.range(0, 16_383).map((n) => [id(n), id(n + 1)]).repartition(6);
    return (await Graph.fromEdgeTuples(ends).connectedComponents()).vertices.values().distinct().collect();`;
  const world = new World({ bundle: await bundleOf(body), conf: PARTITIONED });
  expect(await world.run()).toMatchObject({ result: [0] });
  const { round } = world.endings[0].status.stages.find(({ label }) => label.endsWith("(vertices)"));
  expect(round).toBeGreaterThan(4);
  expect(round).toBeLessThanOrEqual(2 * 14);
});

test("in a 1,000-round Pregel the last rounds send and keep no more than the first", async () => {
  const body =
    "return (await Graph.fromEdgeTuples(sc.range(0, 1000).map((n) => [n, n + 1])).bfs(0)).vertices.values().max();";
  const world = new World({ bundle: await bundleOf(body), conf: PARTITIONED, coordinatorMs: 86_400_000 });
  const samples = [];
  const invoke = world.lambda.invoke.bind(world.lambda);
  world.lambda.invoke = (message, signal) => {
    samples.push({ bytes: message.length, blocks: world.s3.keys("work/job/blocks/").length });
    return invoke(message, signal);
  };
  expect(await world.run()).toMatchObject({ result: 1000 });
  expect(samples.length).toBeLessThan(2100);
  const largestMessage = (some) => Math.max(...some.map(({ bytes }) => bytes));
  expect(largestMessage(samples.slice(-700))).toBeLessThan(largestMessage(samples.slice(0, 700)) * 1.5);
  expect(Math.max(...samples.map(({ blocks }) => blocks))).toBeLessThan(80);
});

test("a graph in several shards runs on one worker the algorithms that need little, and partitioned the rest", async () => {
  // A ring, seventy times over. Its edges fill several frames of each piece.
  const body = `const graph = Graph.fromEdgeTuples(sc.range(0, 70_000, { partitions: 2 }).map((n) => [n % 1000, (n + 1) % 1000]));
    const ranks = (await graph.staticPageRank(2)).vertices.values();
    const labels = (await graph.labelPropagation(1)).vertices.values();
    return [await ranks.map((rank) => rank.toFixed(9)).distinct().collect(), await ranks.count(), await labels.take(3)];`;
  const world = new World({ bundle: await bundleOf(body), conf: { "task.bufferBytes": 1_750_000 } });
  expect(await world.run()).toMatchObject({ result: [["1.000000000"], 1000, [1, 0, 1]] });
  const { stages } = world.endings[0].status;
  const stage = (pattern) => stages.find(({ label }) => pattern.test(label));
  expect(stage(/number vertices/).tasks).toBeGreaterThan(1);
  expect(stage(/^staticPageRank/).label).toMatch(/on one worker/);
  expect(stage(/^labelPropagation/).label).toMatch(/vertices/);
});
