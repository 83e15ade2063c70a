import { describe, expect, test } from "vitest";
import { target, unsharedTarget } from "../support/target.ts";
import { jobFile } from "../support/temporary.ts";

const run = async (...source) => (await target.run(jobFile(...source))).result;

describe("a closure that would hold another value on a worker fails the job, by its name", () => {
  test.each([
    ["rates", 'const rates = new Map(); await sc.once(() => void rates.set("EUR", 2));', 'rates.get("EUR") ?? 1'],
    ["limit", "let limit = 1; await sc.once(() => { limit = 2; }); const over = (n) => n > limit;", "over(n)"],
    [
      "config.tax.rate",
      "const config = { tax: { rate: 0 } }; await sc.once(() => { config.tax.rate = 2; });",
      "config.tax.rate",
    ],
    [
      "this.#by",
      "class Scale { #by = 1; set(by) { this.#by = by; } of(n) { return n * this.#by; } } const scale = new Scale(); await sc.once(() => scale.set(2));",
      "scale.of(n)",
    ],
    ["globalThis.rate", "await sc.once(() => { globalThis.rate = Math.random(); });", "globalThis.rate"],
    [
      "users",
      "const users = Array.from({ length: 50_000 }, () => ({ tags: [0] })); await sc.once(() => { users[33_333].tags[0] = 1; });",
      "users[n]",
    ],
    ["weights", "const weights = new Float64Array(1e5); await sc.once(() => { weights[77_777] = 1; });", "weights[n]"],
    ["url", 'let url = new URL("http://a"); await sc.once(() => { url.port = "81"; });', "url.port"],
    ["heap", "const heap = process.getBuiltinModule('v8').getHeapStatistics().used_heap_size;", "heap"],
    ["table", "const table = sc.broadcast([0]); await sc.once(() => void table.value.push(1));", "table.value.length"],
  ])("%s", async (name, opening, expression) => {
    const job = jobFile(`${opening}\ntry { await sc.range(0, 2).map((n) => ${expression}).collect(); } catch {}`);
    const { message } = await target.run(job).catch((error) => error);
    expect(message).toContain(`\`${name}`);
    expect(message).toMatch(/has another value on a worker.*sc\.once.*\n {2}at .*job\.ts:4/);
  });

  test("rows that were filled inside sc.once", async () => {
    const body = `const rows = Array.from({ length: 500 }, () => ({ n: 0 }));
      await sc.once(() => { rows[250].n = 1; }); return sc.parallelize(rows).map(({ n }) => n).sum();`;
    await expect(run(body)).rejects.toThrow("What was given to parallelize has another value on a worker");
  });

  test("a variable that changes while its action is pending, under the name that the user gave it", async () => {
    const body = `const counts = []; let least = 0;
      while (least < 3) { counts.push(sc.range(0, 10).filter((n) => n > least).count()); least++; }
      return Promise.all(counts);`;
    await expect(run(body, "const least = 9; console.log(least);")).rejects.toThrow(
      /^`least`, which the function given to filter uses, changes after count at job.ts:4 is called.*Await/,
    );
  });
});

test("data that changes while an action is pending is, for its tasks, as it was at the call", async () => {
  const result = await run(`
    const options = { least: 0 }, skipped = new Set(), counts = [];
    for (; options.least < 3; options.least++) {
      counts.push(sc.range(0, 10).filter((n) => n > options.least && !skipped.has(n)).count());
      skipped.add(9 - options.least);
    }
    return [await Promise.all(counts), await sc.range(0, 1).map(() => [options.least, skipped.size]).first()];`);
  expect(result).toEqual([
    [9, 7, 5],
    [3, 3],
  ]);
});

test("a variable that changes in a later turn is, for an action still pending, as it was", async () => {
  const result = await run(`
    let factor = 1;
    const slow = sc.range(0, 8, { partitions: 8 }).mapAsync((n) => new Promise((go) => setTimeout(go, 30, n))).repartition(4).map((n) => n * factor).sum();
    await sc.range(0, 1).count();
    factor = 100;
    return [await sc.range(0, 4).map((n) => n * factor).sum(), await slow];`);
  expect(result).toEqual([600, 28]);
});

test("what is right raises no alarm", async () => {
  const result = await run(
    `const stats = { rate: 2, queries: 0 };
    let total = 0, client;
    await sc.once(() => { stats.queries++; total = 5; client = new EventEmitter(); });
    const numbers = sc.range(0, 4);
    const unrelated = numbers.map((n) => ({ total: n * stats.rate }).total + (client ??= new EventEmitter()).listenerCount("x")).sum();
    stats.queries++;
    const declaredBelow = numbers.map((n) => n * factor).sum();
    const factor = 3;
    const each = [];
    for (let i = 0; i < 2; i++) each.push(numbers.map((n) => n * i).sum());
    let calls = 0;
    const memo = new Map(), square = (n) => memo.get(n) ?? memo.set(n, n * n).get(n);
    const add = (a, b) => (calls++, a + b);
    const best = await numbers.top(1, (a, b) => square(a) - square(b));
    const again = [await numbers.reduce(add), await numbers.map(square).reduce(add)];
    const ring = { n: 1 }; ring.next = ring;
    let list = null; for (let n = 0; n < 200_000; n++) list = { n, list };
    const odd = await numbers.map(() => [ring][0].next.n + [list][0].n + new Job().rate).first();
    return [await unrelated, await declaredBelow, await Promise.all(each), best, again, odd, await new Job().run(numbers)];`,
    `import { EventEmitter } from "node:events";
     class Job { rate = 7; started = 0; run(rows) { const sum = rows.map((n) => n * this.rate).sum(); this.started++; return sum; } }`,
  );
  expect(result).toEqual([12, 18, [0, 6], [3], [6, 14], 200_007, 42]);
});

test("what sc.once sets in the environment reaches this job's tasks, and no later job's", async () => {
  const seen = "sc.range(0, 4, { partitions: 4 }).map(() => process.env.FETCHED_SECRET ?? null).distinct().collect()";
  const body = `await sc.once(() => { process.env.FETCHED_SECRET = "s"; });
    const seen = await ${seen};
    await sc.once(() => { delete process.env.FETCHED_SECRET; });
    return seen;`;
  expect([await run(body), await run(`return ${seen};`)]).toEqual([["s"], [null]]);
});

describe("a package's object", () => {
  const beside = {
    "node_modules/things/index.js": `exports.Bag = class { items = []; add(item) { this.items.push(item); } };
      exports.Day = class { n = 0; next() { this.n++; } toJSON() { return this.n; } };
      exports.memoised = (fn) => { const cache = new Map(); return (n) => cache.get(n) ?? cache.set(n, fn(n)).get(n); };
      exports.ticker = () => { const waiting = []; setInterval(() => waiting.pop()?.(1), 5).unref(); return () => new Promise((go) => waiting.push(go)); };`,
  };
  const top = 'import { Bag, Day, memoised, ticker } from "things";';
  const using = (name) => `sc.range(0, 1).map(() => JSON.stringify(${name})).first()`;

  test.each([
    [
      "filled inside sc.once",
      `const bag = new Bag(); await sc.once(() => bag.add(1)); await ${using("bag")};`,
      /^`bag`.*sc\.once/,
    ],
    [
      "filled while an action is pending",
      `const bag = new Bag(), seen = ${using("bag")}; bag.add(1); await seen;`,
      /^`bag`.*changes after first/,
    ],
    [
      "changed while an action is pending",
      `const day = new Day(), seen = ${using("day")}; day.next(); await seen;`,
      /^`day`.*changes after first/,
    ],
  ])("that is %s fails the job", (_, body, message) => expect(run(body, top, beside)).rejects.toThrow(message));

  test("may fill its caches anywhere, and keeps its intervals on workers", async () => {
    const body = `const twice = memoised((n) => 2 * n), tick = ticker(), schema = z.object({ n: z.number() });
      await sc.once(() => twice(schema.parse({ n: 1 }).n));
      const sum = sc.range(0, 3).mapAsync(async (n) => twice(schema.parse({ n }).n) + (await tick())).sum();
      twice(9);
      return sum;`;
    expect(await run(body, top, beside)).toBe(9);
  });
});

test("what a task changes, the next on its worker does not see", async () => {
  const result = await run(
    `const seen = new Set(), counts = { n: 0 }, bytes = new Uint8Array(1), word = /a/g, url = new URL("http://a");
    const big = Array.from({ length: 120_000 }, () => ({ n: 0 })), shared = sc.broadcast([]), stored = await sc.broadcastFrom(() => []);
    const numbers = (function* () { for (let n = 1; ; n++) yield n; })();
    const tasks = sc.range(0, 6, { partitions: 6 });
    const changes = [(n) => seen.add(n).size, () => ++counts.n, () => ++bytes[0], () => Number(word.test("a")), () => ++big[119_999].n,
      () => shared.value.push(0), () => stored.value.push(0), () => numbers.next().value, () => ++Counter.made,
      () => (url.searchParams.append("a", ""), url.searchParams.size), new Counter().arrow, new Counter().hidden()];
    const found = [];
    for (const change of changes) found.push(await tasks.map(change).max());
    return found;`,
    "class Counter { static made = 0; n = 0; #n = 0; arrow = () => ++this.n; hidden() { return () => ++this.#n; } }",
  );
  expect(result).toEqual(Array(12).fill(1));
});

test("what the driver asks of its process and its machine is the same in every replay", async () => {
  const [driver, workers] = await run(
    `const stats = statSync(process.execPath), entries = readdirSync("/", { withFileTypes: true });
    const seen = JSON.stringify([process.pid, pid, process.ppid, process.argv, process.cwd(), process.uptime(), process.hrtime(),
      String(process.hrtime.bigint()), process.memoryUsage().heapUsed, os.hostname(), os.freemem(), os.uptime(), os.loadavg(),
      stats.isFile(), stats.atime, entries.map((each) => [each.name, each.isDirectory()])]);
    return [seen, await sc.range(0, 2).map(() => [seen, process.pid !== JSON.parse(seen)[0]]).collect()];`,
    'import os from "node:os"; import { pid } from "node:process"; import { readdirSync, statSync } from "node:fs";',
  );
  expect(workers).toEqual(Array(2).fill([driver, true]));
});

describe("a package's generator", () => {
  const beside = {
    "node_modules/ids/package.json": '{ "name": "ids", "type": "module", "main": "ids.js" }',
    "node_modules/ids/ids.js": `import { randomBytes } from "node:crypto";
      const prefix = randomBytes(6).toString("hex");
      let counter = Math.floor(Math.random() * 1e6), pool = [], tagged;
      export const counted = () => prefix + counter++;
      export function pooled() { if (pool.length === 0) pool = Array.from({ length: 999 }, Math.random); return pool.pop(); }
      export function factory() { const own = Math.random(); let n = 0; const step = () => ++n; return () => own + ":" + step(); }
      export class Sequence { #own = randomBytes(6).toString("hex"); #n = 0; next() { return this.#own + this.#n++; } }
      export function keyPair() { const key = randomBytes(6).toString("hex"); return { sign: (n) => key + n }; }
      export const withTag = (tag) => { let n = 0; const own = Math.random(); return () => [tag, own + ":" + n++]; };`,
    "node_modules/by-process/index.js":
      "const who = process.pid; let n = 0; module.exports = () => who + ':' + (n += 1);",
  };
  const top = 'import * as ids from "ids"; import byProcess from "by-process";';

  test("that pools or counts makes new ids in each task, whatever the driver has drawn", async () => {
    const body = `const [next, sequence] = [ids.factory(), new ids.Sequence()];
      const all = () => [ids.counted(), ids.pooled(), next(), sequence.next(), byProcess()];
      const made = [];
      for (const driverDraws of [false, true, true]) {
        const own = driverDraws ? all() : [];
        const rows = await sc.range(0, 40, { partitions: 4 }).map(() => [own.join(), all()]).collect();
        if (rows.some(([copy]) => copy !== own.join())) return "the driver's ids differ";
        made.push(...own, ...rows.flatMap(([, each]) => each));
      }
      return [made.length, new Set(made).size];`;
    expect(await run(body, top, beside)).toEqual([610, 610]);
  });

  test("keeps a key that it made in the driver, and a random tag that the user gave it", async () => {
    const body = `const [keys, tag] = [ids.keyPair(), Math.random()], tagged = ids.withTag(tag);
      const rows = await sc.range(0, 8, { partitions: 4 }).map(() => [keys.sign(1), ...tagged()]).collect();
      return [rows.every(([signed, copy]) => signed === keys.sign(1) && copy === tag), new Set(rows.map((row) => row[2])).size];`;
    expect(await run(body, top, beside)).toEqual([true, 8]);
  });

  test("cannot be told from other state in the job's own code, which gets a warning", async () => {
    const body = "const run = Math.random(); let n = 0; return sc.range(0, 2).map(() => run + ':' + n++).count();";
    expect((await target.run(jobFile(body))).logs[0]).toMatch(/changed `n`.*ids.*repeat.*sc\.perWorker/);
  });
});

test("a top level may wait for real things, and what follows is recorded all the same", async () => {
  const { result, logs } = await target.run(
    jobFile(
      `const { instance } = await WebAssembly.instantiate(EMPTY);
      const seen = [before, after, size > 0, typeof instance].join();
      return (await sc.range(0, 4, { partitions: 4 }).map(() => seen).collect()).map((each) => each === seen);`,
      `import { stat } from "node:fs/promises"; const EMPTY = new Uint8Array([0, 97, 115, 109, 1, 0, 0, 0]);
       const before = Math.random(); await WebAssembly.compile(EMPTY); await new Promise((go) => setTimeout(go, 5));
       const { size } = await stat(process.execPath); const after = [Date.now(), crypto.randomUUID()]; console.log("set up");`,
    ),
  );
  expect([result, logs]).toEqual([Array(4).fill(true), ["set up"]]);
});

test("sc.perWorker makes its value once on each worker, although tasks change variables, and again after a failure", async () => {
  const job = jobFile(
    `let calls = 0;
    const own = sc.perWorker(async () => ({ id: crypto.randomUUID(), uses: 0 }));
    const flaky = sc.perWorker(async () => { if ((await own.value).uses++ === 0) throw new Error("not yet"); return 1; });
    const ids = await sc.range(0, 20, { partitions: 20 }).mapAsync(async () => [(await own.value).id, await flaky.value, ++calls].join()).collect();
    try { own.value; } catch (error) { return [[...new Set(ids)], error.message]; }`,
  );
  const [made, refusal] = (await (await unsharedTarget()).run(job)).result;
  expect(made.length).toBeLessThanOrEqual(4);
  for (const each of made) expect(each).toMatch(/,1,1$/);
  expect(refusal).toContain("Only a task");
});

test("a long toLocalIterator still gives later tasks what its loop worked out, and a replay acts on no other branch", async () => {
  const { path, list } = await target.folder();
  const body = `const rows = sc.range(0, 60_000, { partitions: 2 }).map((n) => String(n).padEnd(100));
    let count = 0, last;
    for await (const row of rows.toLocalIterator()) if (++count === 50_000) break;
    if (count === 0) await writeFile(params.file, "no rows");
    const plain = await sc.range(0, 10).count();
    for await (const row of rows.toLocalIterator()) last = row;
    return [plain, await sc.range(0, 1).map(() => [count, last.trim()]).first()];`;
  const job = jobFile(body, 'import { writeFile } from "node:fs/promises";');
  expect((await target.run(job, { params: { file: `${path}/alarm` } })).result).toEqual([10, [50_000, "59999"]]);
  expect(await list()).toEqual([]);
});
