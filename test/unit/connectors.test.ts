import fc from "fast-check";
import { defineSink, defineSource, NonRetryableError, parseExactJson, RawJson, stringifyExactJson } from "lambent";
import { checkSink, checkSource, createTestContext } from "lambent/testing";
import { expect, test, vi } from "vitest";
import { seeded } from "../support/arbitraries.ts";
import { temporaryFolder } from "../support/temporary.ts";

const retrying = () => createTestContext({ conf: { "task.attempts": 3 } });
const numbers = (more = {}) =>
  defineSource({
    name: "numbers",
    plan: () => [0, 10, 20],
    *read(from) {
      yield [from, from + 1];
      yield [];
      yield [from + 2];
    },
    ...more,
  });
const NUMBERS = [0, 1, 2, 10, 11, 12, 20, 21, 22];

/** Keeps rows aside until the commit. `calls` has the names of its functions as they were called. */
function staging(more = {}) {
  const [staged, tables, calls] = [new Map(), new Map(), [] as string[]];
  const sink = defineSink({
    name: "staging",
    open: () => void calls.push("open"),
    async write(batches, { attempt }) {
      staged.set(attempt, []);
      for await (const rows of batches) staged.get(attempt).push(...rows);
      return attempt;
    },
    commit(attempts, { id }) {
      calls.push("commit");
      tables.set(
        id,
        attempts.flatMap((attempt) => staged.get(attempt)),
      );
      return tables.get(id).length;
    },
    abort: () => void calls.push("abort"),
    close: () => void calls.push("close"),
    ...more,
  });
  return { sink, calls, read: () => [...tables.values()].flat() };
}

test("rows go from a source to a sink, in the order of the splits", async () => {
  const { sink, calls, read } = staging();
  expect(
    await createTestContext()
      .read(numbers())
      .map((n) => n * 2)
      .write(sink),
  ).toBe(9);
  expect([read(), calls]).toEqual([NUMBERS.map((n) => n * 2), ["open", "commit", "close"]]);
});

test("a source that gives other rows each time is read once, through sampling, retries and several actions", async () => {
  const read = vi.fn(function* () {
    yield Array.from({ length: 500 }, Math.random);
    if (read.mock.calls.length === 2) throw new Error("a blip");
    yield [Math.random()];
  });
  const rows = retrying().read(defineSource({ name: "dice", plan: () => [1, 2, 3], read }));
  const first = await rows.take(3);
  expect(read).toHaveBeenCalledTimes(1);
  const [sorted, all] = await Promise.all([rows.sortBy((n) => n, true, 4).collect(), rows.collect()]);
  expect([all.length, all.slice(0, 3), sorted]).toEqual([1503, first, all.toSorted((a, b) => a - b)]);
  expect(await rows.subtract(rows).count()).toBe(0);
  expect(read).toHaveBeenCalledTimes(4);
});

test("a repeatable source is not stored, and stops when take has enough", async () => {
  let closed = 0;
  const endless = defineSource({
    name: "endless",
    repeatable: true,
    plan: () => [0],
    async *read() {
      try {
        for (let n = 0; ; n++) yield [n];
      } finally {
        closed++;
      }
    },
  });
  expect([await createTestContext().read(endless).take(3), closed]).toEqual([[0, 1, 2], 1]);
});

test("a source may refill its array, decode what it stored, state its columns, and have no splits", async () => {
  const sc = createTestContext();
  const refilled = numbers({
    *read(from) {
      const page = [];
      for (const n of [0, 1, 2]) yield Object.assign(page, [from + n]);
    },
  });
  expect(await sc.read(refilled).collect()).toEqual(NUMBERS);
  const decoded = numbers({ open: () => "n", decoder: (name) => (n) => [{ [name]: n }], schema: () => ({ n: "int" }) });
  sc.read(decoded).registerTempTable("t");
  expect(await sc.sql("SELECT sum(n) AS n, typeof(min(n)) AS type FROM t").first()).toEqual({ n: 99, type: "INTEGER" });
  expect(
    await sc
      .read(decoded)
      .mapPartitions((rows) => [[...rows].length])
      .collect(),
  ).toEqual([3, 3, 3]);
  const { sink, calls } = staging();
  expect([await sc.read(numbers({ plan: () => [] })).write(sink), calls]).toEqual([0, ["open", "commit", "close"]]);
});

test("a source is closed and released once all is stored, and also if its plan fails", async () => {
  const calls = [];
  const hooks = { open: ({ defer }) => defer(() => calls.push("release")), close: () => calls.push("close") };
  const rows = createTestContext().read(numbers(hooks));
  expect([await rows.first(), await rows.count(), calls.splice(0)]).toEqual([0, 9, ["close", "release"]]);
  const failing = numbers({ ...hooks, plan: () => Promise.reject(new Error("no plan")) });
  await expect(createTestContext().read(failing).count()).rejects.toThrow("no plan");
  expect(calls).toEqual(["close", "release"]);
});

test.each([
  ["a task", {}, () => JSON.parse("{"), ["open", "abort"]],
  ["open", { open: () => JSON.parse("{") }, String, ["abort"]],
  ["commit", { commit: () => JSON.parse("{") }, String, ["open", "abort"]],
])("a write is aborted if %s fails", async (_, more, fn, expected) => {
  const { sink, calls } = staging(more);
  await expect(createTestContext().range(0, 4).map(fn).write(sink)).rejects.toThrow("SyntaxError");
  expect(calls).toEqual(expected);
});

test("a sink cannot lose rows by stopping early, or by swallowing an error in them", async () => {
  const sc = createTestContext();
  await expect(sc.range(0, 4).write(staging({ write: () => 1 }).sink)).rejects.toThrow(
    "before it had read all its batches",
  );
  const swallows = async (batches) =>
    batches[Symbol.asyncIterator]()
      .next()
      .catch(() => {});
  const failing = sc.range(0, 4).map(() => JSON.parse("{"));
  await expect(failing.write(staging({ write: swallows }).sink)).rejects.toThrow("SyntaxError");
});

test("a sink that asks for the schema does not make the job's functions run twice", async () => {
  const made = vi.fn((n) => ({ n, half: n / 2 }));
  const { sink } = staging({ open: ({ schema }) => schema(), commit: (_, { state }) => state });
  expect(
    await createTestContext()
      .range(0, 4)
      .map((n) => made(n))
      .write(sink),
  ).toEqual({ n: "long", half: "double" });
  expect(made).toHaveBeenCalledTimes(4);
});

test("errors lose their secrets, and one that cannot pass is not retried", async () => {
  vi.stubEnv("SHOP_API_TOKEN", "from-the-environment");
  const read = vi.fn(() => {
    const text = "p@ss word p%40ss%20word from-the-environment https://u:pw@h/x?a=1&access_token=abc";
    throw new NonRetryableError(text);
  });
  const source = numbers({ name: "api p@ss word", secrets: ["p@ss word", undefined], plan: () => [0], read });
  const { message } = await retrying()
    .read(source)
    .count()
    .catch((error) => error);
  vi.unstubAllEnvs();
  expect(message).toContain("… … … https://…@h/x?a=1&access_token=…");
  expect(message).toContain("(api …)");
  expect(read).toHaveBeenCalledTimes(1);
});

test.each([
  [() => defineSource({ name: "x", plan: () => [] }), "read to be a function"],
  [() => numbers({ maxTasks: 0 }), "maxTasks to be a whole number"],
  [() => numbers({ maxTask: 2 }), "but got 'maxTask'"],
  [() => createTestContext().read(staging().sink), "needs a source"],
  [() => createTestContext().range(0, 1).write("out"), "needs a sink"],
  [
    () =>
      createTestContext()
        .read(numbers({ plan: () => 3 }))
        .count(),
    "an array of at most 100000 splits",
  ],
  [
    () =>
      createTestContext()
        .read(numbers({ plan: () => [() => 1] }))
        .count(),
    "cannot be sent between workers",
  ],
  [
    () =>
      createTestContext()
        .read(numbers({ read: async () => [1] }))
        .count(),
    "must be a generator",
  ],
  [
    () =>
      createTestContext()
        .read(numbers({ read: () => [{ id: 1 }] }))
        .count(),
    "yield arrays of rows",
  ],
])("misuse is named: %#", async (misuse, message) => {
  await expect(async () => misuse()).rejects.toThrow(message);
});

test("the contract suite passes sound connectors", async () => {
  expect(await checkSource(numbers({ repeatable: true }), { rows: NUMBERS })).toHaveLength(6);
  expect(await checkSink({ rows: NUMBERS, create: () => staging() })).toHaveLength(9);
});

test("the contract suite finds the usual faults", async () => {
  const failures = (checking) => checking.catch(({ errors }) => errors.map(({ message }) => message.split(":")[0]));
  const shuffled = numbers({
    repeatable: true,
    plan: () => [0],
    read: () => [NUMBERS.toSorted(() => Math.random() - 0.5)],
  });
  expect(await failures(checkSource(shuffled, { rows: NUMBERS }))).toEqual([
    "reads a split again after an attempt that finished",
  ]);
  const overlapping = numbers({ plan: ({ parallelism }) => (parallelism > 3 ? [0, 10, 10, 20] : [0, 10, 20]) });
  expect(await failures(checkSource(overlapping, { rows: NUMBERS }))).toEqual([
    "gives every row once to many workers, in any order of splits",
  ]);
  const appending = (atCommit: boolean) => () => {
    const table = [];
    async function write(batches) {
      const rows = atCommit ? [] : table;
      for await (const batch of batches) rows.push(...batch);
      return atCommit ? rows : [];
    }
    return {
      sink: defineSink({ name: "x", write, commit: (parts) => void table.push(...parts.flat()) }),
      read: () => table,
    };
  };
  expect(await failures(checkSink({ rows: NUMBERS, create: appending(true) }))).toEqual([
    expect.stringContaining("commit is repeated"),
  ]);
  expect(await failures(checkSink({ rows: NUMBERS, create: appending(false), atomic: false }))).toEqual([
    "doubles nothing when an attempt fails half-way",
    "doubles nothing when attempts finish and lose",
  ]);
});

test("exact JSON is ordinary JSON wherever that rounds nothing", () => {
  const property = fc.property(fc.jsonValue(), (value) => {
    const text = JSON.stringify(value);
    expect(JSON.parse(stringifyExactJson(parseExactJson(text)))).toEqual(JSON.parse(text));
  });
  fc.assert(property, seeded(500));
  const text =
    '[9007199254740993,0.10000000000000000001,1e400,1e-400,0.1000000000000000000,"1e999 \\" 12345678901234567"]';
  const raw = ["0.10000000000000000001", "1e400", "1e-400"].map((digits) => new RawJson(digits));
  expect(parseExactJson(text)).toEqual([9007199254740993n, ...raw, 0.1, '1e999 " 12345678901234567']);
});

test("raw JSON crosses a shuffle, and is saved as its text or as a decimal", async () => {
  const [sc, folder, digits] = [createTestContext(), temporaryFolder(), "0.12345678901234567890123"];
  const rows = sc
    .parallelize([{ n: new RawJson(digits), deep: [new RawJson("[1,\n2]")] }])
    .repartition(2)
    .map((row) => row);
  await rows.saveAsJsonFile(`${folder}/json`);
  expect(await sc.textFile(`${folder}/json`).collect()).toEqual([`{"n":${digits},"deep":[[1, 2]]}`]);
  await rows.saveAsParquetFile(`${folder}/parquet`, { types: { n: "decimal(38,23)" } });
  expect(await sc.parquetFile(`${folder}/parquet`).collect()).toEqual([{ n: digits, deep: [[1, 2]] }]);
});
