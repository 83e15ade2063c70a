import { createTestContext } from "lambent/testing";
import { describe, expect, test } from "vitest";

const sc = createTestContext();

describe("barrier", () => {
  const three = () => sc.range(0, 3, { partitions: 3 }).barrier();

  test("holds every partition until all have come, round after round", async () => {
    const events = [];
    await three()
      .mapPartitions(async (rows, { barrier }) => {
        for (const round of "ab") {
          events.push(round);
          await barrier();
        }
        return rows;
      })
      .count();
    expect(events.join("")).toBe("aaabbb");
  });

  test("fails when a partition leaves the others waiting", async () => {
    const uneven = three().mapPartitions(async function* (_, { partitionId, barrier }) {
      if (partitionId > 0) yield await barrier();
    });
    await expect(uneven.count()).rejects.toThrow("All must call it equally often");
  });

  test("fails with the first error, and only once the other partitions have stopped", async () => {
    let stopped = 0;
    const failing = three().mapPartitions(async (rows, { partitionId, barrier }) => {
      if (partitionId === 2) throw new Error("A planned fault.");
      await new Promise((resume) => setTimeout(resume, 20));
      await barrier().finally(() => stopped++);
      return rows;
    });
    await expect(failing.count()).rejects.toThrow("A planned fault.");
    expect(stopped).toBe(2);
  });

  test("retries all partitions together", async () => {
    const started = [];
    const rows = createTestContext({ conf: { "task.attempts": 2 } })
      .range(0, 2)
      .barrier()
      .mapPartitionsWithIndex(async (index, rows, { barrier }) => {
        started.push(index);
        await barrier();
        if (index === 1 && started.length === 2) throw new Error("A planned fault.");
        return rows;
      });
    expect([await rows.collect(), started]).toEqual([
      [0, 1],
      [0, 1, 0, 1],
    ]);
  });
});

describe("pipe", () => {
  const node = (script) => [process.execPath, "-e", script];

  test("streams more than a pipe holds, and writes other rows as JSON", async () => {
    const echoed = sc
      .range(0, 100_000)
      .map((n) => [n, "é"])
      .pipe("cat");
    expect([await echoed.count(), await echoed.first()]).toEqual([100_000, '[0,"é"]']);
  });

  test("lets the program stop reading", async () => {
    expect(await sc.range(0, 400_000, { partitions: 2 }).pipe("head -n 1").collect()).toEqual(["0", "200000"]);
  });

  test("reports a failing program with its last complaint, and a missing one", async () => {
    const failing = sc.range(0, 1, { partitions: 1 }).pipe(node("console.error('no luck'); process.exitCode = 4"));
    await expect(failing.count()).rejects.toThrow("exited with status 4: no luck");
    await expect(sc.range(0, 1).pipe("no-such-program").count()).rejects.toThrow("could not be started");
  });

  test("reports an error in its input as that error", async () => {
    const broken = sc.range(0, 1).map(() => JSON.parse("{"));
    await expect(broken.pipe("cat").count()).rejects.toThrow("SyntaxError");
  });
});
