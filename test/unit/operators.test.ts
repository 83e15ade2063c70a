import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { createTestContext } from "lambent/testing";
import { describe, expect, test } from "vitest";
import { temporaryFolder } from "../support/temporary.ts";

const sc = createTestContext();
const add = (a, b) => a + b;

/** Six numbers in two partitions, and how many have been computed so far. */
function counted() {
  let computed = 0;
  const rows = sc.range(0, 6, { partitions: 2 }).filter(() => ++computed);
  return [rows, () => computed];
}

test("distinct removes duplicates that a broadcast join left in different partitions", async () => {
  const large = createTestContext({ conf: { "join.broadcastBytes": "4k" } }).range(0, 4000, { partitions: 4 });
  const joined = large.map((n) => [n % 2, 0]).join(large.context.parallelize([[0, "even"]], 1));
  expect(await joined.distinct().collect()).toEqual([[0, [0, "even"]]]);
});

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

describe("files", () => {
  test("object files keep types and order, and other files are refused", async () => {
    const folder = temporaryFolder({ "other.txt": "some words that are not a block" });
    const rows = [
      1n,
      undefined,
      null,
      -0,
      new Date(5),
      new Map([[[1], new Set("ab")]]),
      Float32Array.of(0.5),
      { a: [Number.NaN] },
    ];
    await sc.parallelize(rows, 11).saveAsObjectFile(join(folder, "out"));
    expect(await sc.objectFile(join(folder, "out")).collect()).toStrictEqual(rows);
    await expect(sc.objectFile(join(folder, "other.txt")).count()).rejects.toThrow("not written by saveAsObjectFile");
  });

  test("wholeTextFiles and binaryFiles give each file with its path, empty ones too", async () => {
    const folder = temporaryFolder({ a: "é\r\n", b: "", _hidden: "x" });
    const named = (files) => files.map(([path, content]) => [basename(path), content]).collect();
    expect(await named(sc.wholeTextFiles(folder))).toEqual([
      ["a", "é\r\n"],
      ["b", ""],
    ]);
    expect(await named(sc.binaryFiles(folder))).toEqual([
      ["a", Uint8Array.of(195, 169, 13, 10)],
      ["b", Uint8Array.of()],
    ]);
  });

  test.each([1, 3, 8])("binaryRecords in %i partitions cuts no record", async (partitions) => {
    const bytes = Uint8Array.from({ length: 7 * 11 }, (_, i) => i);
    const folder = temporaryFolder({ bytes });
    const records = await sc.binaryRecords(folder, 7, partitions).collect();
    expect(records).toEqual(Array.from({ length: 11 }, (_, i) => bytes.slice(i * 7, i * 7 + 7)));
    await expect(sc.binaryRecords(folder, 5, partitions).count()).rejects.toThrow("Check the record length");
  });
});

describe("keeping and freeing", () => {
  test("a checkpoint with no folder stores all partitions once, outlasts unpersist and cuts the lineage", async () => {
    const [rows, computed] = counted();
    await rows
      .checkpoint()
      .map((n) => n)
      .first();
    expect([rows.isCheckpointed(), rows.getCheckpointFile(), rows.dependencies]).toEqual([true, undefined, []]);
    expect([await rows.unpersist().sum(), computed()]).toEqual([15, 6]);
  });

  test("a checkpoint with a folder leaves object files that another job can read", async () => {
    const own = createTestContext();
    own.setCheckpointDir(`${temporaryFolder()}/`);
    const rows = own.range(0, 5).checkpoint();
    await Promise.all([rows.count(), rows.sum()]);
    expect(readdirSync(rows.getCheckpointFile())).toContain("_SUCCESS");
    expect(await sc.objectFile(rows.getCheckpointFile()).collect()).toEqual([0, 1, 2, 3, 4]);
  });

  test("datasets made from a cached one follow it through unpersist", async () => {
    const [rows, computed] = counted();
    const doubled = rows.cache().map((n) => n * 2);
    expect([await doubled.sum(), await doubled.sum(), computed()]).toEqual([30, 30, 6]);
    rows.unpersist();
    expect([await doubled.sum(), computed()]).toEqual([30, 12]);
  });

  test("a task that changes its rows does not change the cache", async () => {
    const rows = sc
      .range(0, 2)
      .map((n) => [n])
      .cache();
    await rows.foreach((row) => row.pop());
    expect(await rows.collect()).toEqual([[0], [1]]);
  });

  test("cleanShuffleDependencies frees a shuffle, which is rebuilt when needed", async () => {
    const [rows, computed] = counted();
    const unique = rows.distinct();
    expect([await unique.sum(), await unique.sum(), computed()]).toEqual([15, 15, 6]);
    unique.cleanShuffleDependencies();
    expect([await unique.sum(), computed()]).toEqual([15, 12]);
  });
});

test("toLocalIterator gives a partition larger than its pieces whole and in order", async () => {
  let next = 0;
  for await (const [n] of sc
    .range(0, 6000, { partitions: 2 })
    .map((n) => [n, `${n}`.repeat(500)])
    .toLocalIterator()) {
    if (n !== next) break;
    next++;
  }
  expect(next).toBe(6000);
});

test("runJob awaits its function, and answers a partition named twice both times", async () => {
  expect(await sc.runJob(sc.range(0, 4), async (rows) => [...rows].reduce(add), [1, 0, 1])).toEqual([5, 1, 5]);
});

test("reduce and aggregate merge partitions in order", async () => {
  const letters = sc.parallelize("abcdefghijkl", 9);
  const joined = [
    await letters.reduce(add),
    await letters.fold("", add),
    await letters
      .keyBy(() => 0)
      .reduceByKey(add)
      .values()
      .first(),
  ];
  expect(joined).toEqual(Array(3).fill("abcdefghijkl"));
});

test("histogram cuts a span wider than the largest number", async () => {
  expect(await sc.parallelize([-1e308, 1, 1e308]).histogram(2)).toEqual([
    [-1e308, 0, 1e308],
    [1, 2],
  ]);
});

describe("accumulators", () => {
  test("count a retried task once, and not the passes that sort and number rows", async () => {
    const own = createTestContext({ conf: { "task.attempts": 2 } });
    const seen = own.register({
      zero: () => new Map(),
      add: (all, n) => all.set(n, (all.get(n) ?? 0) + 1),
      merge: (a, b) => [...b].reduce((all, [n, count]) => all.set(n, (all.get(n) ?? 0) + count), a),
    });
    let calls = 0;
    const rows = own.range(0, 4).map((n) => {
      seen.add(n % 2);
      if (++calls === 2) throw new Error("A planned fault.");
      return n;
    });
    await rows.count();
    expect([...seen.value.values()]).toEqual([2, 2]);
    await rows.zipWithIndex().sortByKey().count();
    expect([...seen.value.values()]).toEqual([4, 4]);
  });

  test("cannot be read by a task", async () => {
    const total = sc.longAccumulator();
    await expect(sc.range(0, 1).foreach(() => total.value)).rejects.toThrow("Read it in the driver");
  });
});

describe("registerClass", () => {
  class Point {
    constructor(public x: number) {}
  }
  class Secret {
    #word: string;
    constructor(word: string) {
      this.#word = word;
    }
    tell = () => this.#word;
  }

  test("lets instances be keys, values and zeros", async () => {
    const own = createTestContext();
    const points = own.range(0, 4).map((n) => [new Point(n % 2), n]);
    await expect(points.groupByKey().count()).rejects.toThrow("sc.registerClass(Point)");
    own.registerClass(Point);
    const sums = points.aggregateByKey(
      new Point(0),
      (sum, n) => new Point(sum.x + n),
      (a, b) => new Point(a.x + b.x),
      3,
    );
    expect(await sums.lookup(new Point(1))).toStrictEqual([new Point(4)]);
    expect(await sums.sortByKey().keys().collect()).toStrictEqual([new Point(0), new Point(1)]);
  });

  test("needs a codec for private fields", async () => {
    const own = createTestContext();
    expect(() => own.registerClass(Secret)).toThrow("{ encode, decode }");
    own.registerClass(Secret, { encode: (secret) => secret.tell(), decode: (word) => new Secret(word) });
    const unique = own
      .parallelize("aba")
      .map((word) => new Secret(word))
      .distinct(1);
    expect((await unique.collect()).map((secret) => secret.tell()).sort()).toEqual(["a", "b"]);
  });
});
