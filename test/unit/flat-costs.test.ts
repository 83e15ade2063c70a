import { expect, test } from "vitest";
import { unpack } from "../../core/base/codec/codec.ts";
import { sum } from "../../core/base/streams/numbers.ts";
import { JournalState } from "../../core/engine/coordinator/journal-state.ts";
import { resolveSettings } from "../../core/engine/planning/settings.ts";
import { bandWidthFor, bucketsFor, relayBatches } from "../../core/engine/planning/sizing.ts";
import { bundleJob } from "../../local/bundler.ts";
import { World } from "../simulation/world.ts";
import { jobFile } from "../support/temporary.ts";

/** Runs a job on simulated machines, and counts the bytes that workers read and that anyone writes, by key. */
async function measured(body: string, scenario = {}) {
  const bundle = await bundleJob(jobFile(body, 'import { Graph } from "lambent";'));
  const world = new World({ bundle, workers: 2, coordinatorMs: 86_400_000, ...scenario });
  const [read, written, journal] = [[], [], []];
  const { onWrite } = world.s3;
  world.s3.onWrite = (key, bytes) => {
    written.push([key, bytes.length]);
    if (key.includes("/journal/")) journal.push(...unpack(bytes.subarray(4)).entries);
    onWrite(key, bytes);
  };
  const createWorker = (host) => {
    const counting =
      (name) =>
      async (key, ...rest) => {
        const bytes = await host.store[name](key, ...rest);
        read.push([key, bytes?.length ?? 0]);
        return bytes;
      };
    return engine.createWorker({ ...host, store: { ...host.store, get: counting("get"), read: counting("read") } });
  };
  const { engine } = world;
  Object.assign(world, { engine: { ...engine, createWorker } });
  const { result, failure, violations } = await world.run();
  expect([failure, violations]).toEqual([undefined, []]);
  const total = (all) => (pattern: RegExp) => sum(all.filter(([key]) => pattern.test(key)).map(([, size]) => size));
  return { result, read: total(read), written: total(written), journal, world };
}

test("in a loop, each result is stored in the history once and read once by each worker", async () => {
  const { result, read, written } = await measured(`let model = new Float64Array(8192);
    for (let round = 0; round < 40; round++) {
      const current = model;
      model = await sc.range(0, 4, { partitions: 4 }).map(() => current.map((v) => v + 1)).reduce((a) => a);
    }
    return model[0];`);
  const results = 40 * 65_536;
  expect(result).toBe(40);
  expect(written(/history/)).toBeGreaterThan(0.9 * results);
  expect(written(/history/)).toBeLessThan(1.05 * results);
  expect(read(/history/)).toBeLessThan(2.1 * results);
});

test("tasks after a toLocalIterator fetch none of its rows, unless they use what the loop made of them", async () => {
  const loop = `let count = 0;
    for await (const _ of sc.range(0, 80_000).map((n) => String(n).padEnd(100)).toLocalIterator()) count++;
    const tasks = sc.range(0, 10, { partitions: 10 });`;
  const apart = await measured(`${loop} return [count, await tasks.map((n) => n + 1).sum()];`);
  expect([apart.result, apart.read(/blocks/)]).toEqual([[80_000, 55], 0]);
  const using = await measured(`${loop} return tasks.map(() => count).sum();`);
  expect(using.result).toBe(800_000);
  expect(using.read(/blocks/)).toBe(2 * using.written(/blocks/));
});

test("foreach fetches the broadcasts that it uses, before it starts, and no others", async () => {
  const { result, read } = await measured(`const large = () => sc.broadcastFrom(() => "x".repeat(100_000));
    const [destroyed, unused, used] = [await large(), await large(), await sc.broadcastFrom(() => "y".repeat(1000))];
    destroyed.destroy();
    const seen = sc.longAccumulator();
    await sc.range(0, 6, { partitions: 6 }).foreach((n) => seen.add(n < 0 ? destroyed.value.length : used.value.length));
    return seen.value;`);
  expect(result).toBe(6000);
  expect(read(/blocks/)).toBeLessThan(2 * 1100);
});

test("a broadcast for each round of a loop is fetched once by each worker, even if the driver reads it too", async () => {
  const { result, read, written } = await measured(`let total = 0;
    for (let round = 0; round < 12; round++) {
      const table = await sc.broadcastFrom(() => "x".repeat(50_000));
      const length = round % 2 ? table.value.length : 0;
      total += await sc.range(0, 4, { partitions: 4 }).map(() => table.value.length - length).sum();
      table.destroy();
    }
    return total;`);
  expect(result).toBe(6 * 4 * 50_000);
  expect(read(/blocks/)).toBe(2 * written(/blocks/));
});

test("the offsets that a coordinator holds of a shuffle grow no faster than its map tasks", () => {
  const settings = resolveSettings({}, 800, 1024);
  for (const maps of [1000, 8000, 100_000]) {
    for (const buckets of [bucketsFor(maps, 1e9, settings), bucketsFor(maps, maps * 2 ** 30, settings), maps]) {
      const reported = Math.ceil(buckets / (bandWidthFor(maps, buckets) ?? 1));
      expect(maps * reported, `${maps} × ${buckets}`).toBeLessThanOrEqual(Math.max(2 ** 22, 317 * maps));
    }
  }
  expect(relayBatches([0, 5, 0, 2 ** 30, 1, 0])).toEqual([
    { start: 1, end: 2 },
    { start: 3, end: 4 },
    { start: 4, end: 5 },
  ]);
});

test("a shuffle that is reported in bands keeps every row, in order, and its map tasks report little", async () => {
  const { result, journal } = await measured(
    `const pairs = sc.range(0, 3000, { partitions: 150 }).map((n) => [(n * 7) % 1000 * 29, n]).partitionBy(30_000);
    return sc.runJob(pairs, (rows) => [...rows], [0, 29 * 7, 29 * 999, 29_999]);`,
    { workers: 10 },
  );
  const rowsOf = (key) =>
    Array.from({ length: 3000 }, (_, n) => [((n * 7) % 1000) * 29, n]).filter(([each]) => each === key);
  expect(result).toEqual([0, 29 * 7, 29 * 999, 29_999].map(rowsOf));
  const commits = journal.filter(({ type }) => type === "commit");
  expect(sum(commits.map(({ commit }) => commit.value.length))).toBeLessThan(70_000);
});

const PREGEL = `const updates = sc.longAccumulator();
  const path = Graph.fromEdgeTuples(sc.range(0, 200).map((n) => [n, n + 1])).mapVertices((id) => (id === 0 ? 0 : Infinity));
  const { vertices } = await path.pregel(Infinity, (_, own, offered) => (updates.add(1), Math.min(own, offered)),
    (edge) => (edge.srcAttr + 1 < edge.dstAttr ? [[edge.dstId, edge.srcAttr + 1]] : []), Math.min);
  return [await vertices.values().sum(), updates.value];`;
const PARTITIONED = { "graph.mode": "partitioned" };

test("a long partitioned graph run keeps the commits of its last rounds only", async () => {
  const { result, journal } = await measured(PREGEL.replace("updates.add(1), ", ""), { conf: PARTITIONED });
  expect(result).toEqual([20_100, 0]);
  const ledger = new JournalState(journal, { add() {} });
  const rounds = journal.flatMap(({ task }) => (task?.includes("@") ? [task] : []));
  expect(rounds.length).toBeGreaterThan(400);
  expect(rounds.filter((task) => ledger.commitOf(task)).length).toBeLessThanOrEqual(2 * 65);
});

test("a successor takes such a run up from its checkpoint, and counts each update once", async () => {
  const { result, world } = await measured(PREGEL, { conf: PARTITIONED, coordinatorMs: 20_000 });
  expect(result).toEqual([20_100, 401]);
  expect(world.coordinators.length).toBeGreaterThan(3);
});

test("a worker's replica gives way when a successor has run a turn again, at another time", async () => {
  const bundle = await bundleJob(
    jobFile(`await sc.range(0, 1, { partitions: 1 }).count();
      const now = process.hrtime.bigint();
      return sc.range(0, 4, { partitions: 4 }).map(() => String(now)).collect().then((all) => all.at(-1) === String(now));`),
  );
  for (let killAt = 1; killAt <= 60; killAt++)
    expect(await new World({ bundle, killAt, workers: 1 }).run(), `step ${killAt}`).toMatchObject({ result: true });
});
