import { runJob } from "lambent";
import { expect, test } from "vitest";
import { jobFile } from "../support/temporary.ts";

const MEMORY = 160;

/** Small forms of the jobs in bench/memory.ts. Each would need several times its worker's memory as objects. */
test.each([
  [
    "many keys in one partition",
    'sc.range(0, 2e6, { partitions: 1 }).map((n) => ["key-" + (n % 1.5e6), 1]).reduceByKey((a, b) => a + b, 1).count()',
    1.5e6,
  ],
  [
    "one large group",
    "sc.range(0, 3e6).map((n) => [0, { n }]).groupByKey().cache().flatMapValues((all) => all).count()",
    3e6,
  ],
  [
    "a growing value for each key",
    "sc.range(0, 1e6, { partitions: 1 }).map((n) => [n % 5000, String(n).padEnd(200)]).aggregateByKey([], (all, text) => (all.push(text), all), (a, b) => a.concat(b), 1).map(([, all]) => all.length).sum()",
    1e6,
  ],
  [
    "a sort",
    "sc.range(0, 5e5).map((n) => String((n * 7919) % 5e5).padEnd(400)).sortBy(Number, { partitions: 1 }).zipWithIndex().filter(([text, i]) => Number(text) === i).count()",
    5e5,
  ],
  [
    "a join with a hot key",
    "sc.range(0, 1e6).map((n) => [0, String(n).padEnd(100)]).join(sc.parallelize([[0, 1], [0, 2]]), 1).count()",
    2e6,
  ],
  [
    "a cache of large rows",
    "sc.range(0, 300, { partitions: 1 }).map((n) => Buffer.alloc(1e6, 97).toString()).cache().mapPartitions(function* (rows) { for (const row of rows) yield row.length; }).sum()",
    3e8,
  ],
])("%s stays within the worker's memory", async (_, action, expected) => {
  const stages = new Map();
  const result = await runJob(jobFile(`return ${action};`), {
    memory: MEMORY,
    workers: 2,
    onProgress: (stage) => stages.set(stage.id, stage),
  });
  const peaks = [...stages.values()].map(({ peakMemory }) => peakMemory / 2 ** 20);
  expect(result).toBe(expected);
  expect(Math.min(...peaks)).toBeGreaterThan(30);
  expect(Math.max(...peaks)).toBeLessThan(MEMORY);
});

test.for([
  ["objects", "new Array(1e5).fill(0.5)"],
  ["buffers", "hog.length < 500 ? Buffer.alloc(1e6, 1) : hog.pop()"],
])(
  "a worker that fills its memory with %s says so, names the stage and says what to change",
  async ([kind, item], context) => {
    if (kind === "buffers" && process.platform !== "linux") context.skip("only Linux shows another process's memory");
    const logs = [];
    const job = jobFile(
      `await sc.range(0, 1, { partitions: 1 }).foreach(() => { for (const hog = []; ; ) hog.push(${item}); });`,
    );
    await expect(runJob(job, { memory: 128, onLog: (line) => logs.push(line) })).rejects.toThrow(
      /ran out of memory \(it had 128 MB\)\. Raise --memory[\s\S]*stage "foreach at job\.ts:3"/,
    );
    expect(logs).toEqual([]);
  },
);
