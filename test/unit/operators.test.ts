import { createTestContext } from "lambent/testing";
import { describe, expect, test } from "vitest";

const sc = createTestContext();
const add = (a, b) => a + b;

test("distinct removes duplicates that a broadcast join left in different partitions", async () => {
  const large = createTestContext({ conf: { "join.broadcastBytes": "4k" } }).range(0, 4000, { partitions: 4 });
  const joined = large.map((n) => [n % 2, 0]).join(large.context.parallelize([[0, "even"]], 1));
  expect(
    await joined
      .glom()
      .filter((rows) => rows.length > 0)
      .count(),
  ).toBe(4);
  expect(await joined.distinct().collect()).toEqual([[0, [0, "even"]]]);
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
