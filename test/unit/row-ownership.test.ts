import { Graph } from "lambent";
import { createTestContext } from "lambent/testing";
import { describe, expect, test } from "vitest";
import { ClassRegistry } from "../../core/base/codec/class-registry.ts";
import { Copier, mayChangeArguments } from "../../core/base/codec/copier.ts";

const sc = createTestContext();
const upTo = (count) => Array.from({ length: count }, (_, n) => n);
const ascending = (a, b) => a - b;

describe.each([
  ["merged", { "join.broadcastBytes": 0 }],
  ["merged from disk", { "join.broadcastBytes": 0, "task.bufferBytes": 20_000 }],
  ["broadcast", { "join.broadcastBytes": 64_000 }],
])("a join that is %s", (strategy, conf) => {
  test.each(["join", "leftOuterJoin"])("gives each row of %s values and a key of its own", async (operator) => {
    const own = createTestContext({ conf });
    const many = own.range(0, 700).map(() => [{ id: 1 }, { uses: [0] }]);
    const few = own.range(0, 3).map(() => [{ id: 1 }, { uses: [0] }]);
    const joined = many[operator](few);
    const uses = joined.map(([key, [a, b]]) => [++key.id, ++a.uses[0], ++b.uses[0]].join()).countByValue();
    expect([...(await uses)]).toEqual([["2,1,1", 2100]]);
    // A broadcast join keeps the partitions of its large side, and each then has the key.
    const filled = (await joined.glom().collect()).filter((rows) => rows.length > 0);
    expect(filled).toHaveLength(strategy === "broadcast" ? 2 : 1);
  });
});

test("a product, a sample with replacement, flatMapValues and triplets repeat no object", async () => {
  const boxes = sc.range(0, 5).map(() => ({ n: 0 }));
  const graph = Graph.fromEdgeTuples(sc.range(1, 5).map((n) => [0, n])).mapVertices(() => ({ n: 0 }));
  const counted = [
    boxes.cartesian(boxes).map(([a, b]) => ++a.n * ++b.n),
    boxes.sample(true, 5, 1).map((box) => ++box.n),
    boxes
      .map((box) => [box, 3])
      .flatMapValues(upTo)
      .map(([box]) => ++box.n),
    graph.triplets.map(({ srcAttr }) => ++srcAttr.n),
  ];
  expect(await Promise.all(counted.map((rows) => rows.max()))).toEqual([1, 1, 1, 1]);
});

test("the driver's own rows keep their identity in a product, and changing one there is refused", async () => {
  const rows = sc.parallelize(upTo(4).map((n) => ({ n })));
  const pairs = rows.cartesian(rows);
  const many = sc.parallelize(upTo(1100).map((n) => ({ n })));
  expect(
    await many
      .cartesian(many.filter(({ n }) => n < 2))
      .filter(([a, b]) => a === b)
      .count(),
  ).toBe(2);
  expect(await pairs.filter(([a, b]) => a !== b).count()).toBe(12);
  await expect(pairs.map(([a]) => a.n++).count()).rejects.toThrow("reused in several rows");
});

describe.each([2, 5, 3000])("an object that is filled again for each of %i rows", (count) => {
  const numbers = sc.range(0, count, { partitions: 1 });
  function* refilled(all) {
    const inner = { list: [0] };
    for (const n of all) {
      inner.list[0] = n;
      yield [n, inner];
    }
  }
  const scratch = { list: [0] };
  test.each([
    ["a generator", () => numbers.mapPartitions(refilled)],
    [
      "an async generator",
      () =>
        numbers.mapPartitions(async function* (all) {
          yield* refilled(all);
        }),
    ],
    ["flatMap's generator", () => sc.parallelize([count], 1).flatMap((n) => refilled(upTo(n)))],
    ["zipPartitions", () => numbers.zipPartitions(numbers, refilled)],
    ["a map", () => numbers.map((n) => [n, Object.assign(scratch, { list: [n] })])],
  ])("by %s alters no other row", async (_, make) => {
    expect((await make().collect()).map(([, { list }]) => list[0])).toEqual(upTo(count));
  });
});

test("an instance that cannot be copied is refused by its name if it is reused, and copied once it is registered", async () => {
  class Cursor {
    at = 0;
  }
  const own = createTestContext();
  const rows = own.range(0, 9, { partitions: 1 }).mapPartitions(function* (all) {
    const cursor = new Cursor();
    for (cursor.at of all) yield cursor;
  });
  const places = () => rows.map(({ at }) => at).collect();
  await expect(places()).rejects.toThrow(/One Cursor is reused.*sc\.registerClass\(Cursor\)/);
  own.registerClass(Cursor);
  expect(await places()).toEqual(upTo(9));
});

describe("a reducer that changes its first argument", () => {
  // Each word's letters share one object.
  const tags = sc.parallelize(["ab", "ac", "cb", "ab"], 1).flatMap((word) => {
    const shared = { counts: { n: 1 } };
    return [...word].map((letter) => [letter, shared]);
  });
  const add = (a, b) => {
    if (a.counts) a.counts.n += b.counts.n;
    else a.counts = b.counts;
    return a;
  };
  const adopting = (total, row) => (total ? add(total, row) : row);

  test.each([
    ["reduceByKey", () => tags.reduceByKey(add)],
    ["foldByKey", () => tags.foldByKey({}, add)],
    ["combineByKey", () => tags.combineByKey((first) => first, add, add)],
    ["aggregateByKey", () => tags.aggregateByKey(null, adopting, add)],
  ])("alters no other key in %s", async (_, reduce) => {
    const totals = reduce().mapValues(({ counts }) => counts.n);
    expect(await totals.sortByKey().values().collect()).toEqual([3, 3, 2]);
  });

  test("alters no other row in an action", async () => {
    const values = tags.values();
    const totals = [
      values.reduce(add),
      values.treeReduce(add),
      values.fold({}, add),
      values.aggregate(null, adopting, adopting),
    ];
    expect((await Promise.all(totals)).map(({ counts }) => counts.n)).toEqual([8, 8, 8, 8]);
  });

  test("alters no other vertex's message or attribute", async () => {
    const star = Graph.fromEdgeTuples(
      sc.parallelize(
        upTo(3).map((n) => [0, n + 1]),
        1,
      ),
    );
    const send = (edge) => {
      const message = { counts: { n: 1 } };
      edge.sendToSrc(message);
      edge.sendToDst(message);
    };
    const degrees = star.aggregateMessages(send, add).values();
    expect((await degrees.map(({ counts }) => counts.n).collect()).sort(ascending)).toEqual([1, 1, 1, 3]);
    const visit = (id, _attr, visited) => {
      visited.push(id);
      return visited;
    };
    const { vertices } = await star.pregel([], visit, () => [], add);
    expect(await vertices.values().collect()).toEqual([[0], [1], [2], [3]]);
  });
});

test("only a reducer that surely changes nothing is spared the copies", () => {
  const harmless = [
    "(a, b) => a + b",
    "(a, b) => [a[0] + b[0], Math.max(a[1], b[1])]",
    "(a, b) => a.t >= b.t ? a : b",
    "function (a, b) { return { n: a.n + b.n }; }",
  ];
  const others = [
    "(a, b) => (a.n += b.n, a)",
    "(a, b) => Object.assign(a, b)",
    "(a) => a.n++",
    "(a, b) => a.add?.(b)",
    "(a, b) => { a[0] = b; }",
    "a => merge(a)",
    "(a, b) => (a.n >>= 1, a)",
  ];
  const judged = (source) => mayChangeArguments(new Function(`return ${source}`)());
  expect([harmless.filter(judged), others.filter((source) => !judged(source))]).toEqual([[], []]);
  expect(mayChangeArguments(Object.assign)).toBe(true);
});

test("a copy keeps kinds, odd names and cycles", () => {
  const value = JSON.parse('{ "__proto__": { "a": 1 } }');
  Object.assign(value, {
    date: new Date(1),
    map: new Map([["k", [1]]]),
    bytes: Buffer.from("a"),
    floats: Float64Array.of(1),
  });
  value.self = { value };
  const copy = new Copier(new ClassRegistry()).copy(value);
  expect(copy).toEqual(value);
  expect(copy.self.value).toBe(copy);
  for (const name of Object.keys(value)) expect(copy[name], name).not.toBe(value[name]);
  expect(copy.map.get("k")).not.toBe(value.map.get("k"));
});
