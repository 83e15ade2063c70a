import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { target } from "../support/target.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const run = async (...source) => (await target.run(jobFile(...source))).result;

test("concurrent actions that end out of order are replayed in that order", async () => {
  const gate = join(temporaryFolder(), "gate");
  const result = await run(
    `const order = [];
    const slow = sc.range(0, 1, { partitions: 1 }).mapPartitions(async () => {
      while (!fs.existsSync(${JSON.stringify(gate)})) await new Promise((go) => setTimeout(go, 10));
      return [1];
    });
    await Promise.all([
      slow.count().then(() => order.push("slow")),
      sc.range(0, 1, { partitions: 1 }).count().then(() => {
        order.push("quick");
        return sc.once(() => fs.writeFileSync(${JSON.stringify(gate)}, ""));
      }),
    ]);
    return [order, await sc.range(0, 2).map(() => order.join()).collect()];`,
    'import fs from "node:fs";',
  );
  expect(result).toEqual([
    ["quick", "slow"],
    ["quick,slow", "quick,slow"],
  ]);
});

test("the winner of a race is the winner in every replay, and the loser does not hold up the job", async () => {
  const result = await run(`
    const late = sc.range(0, 1, { partitions: 1 }).mapPartitions(() => new Promise((end) => setTimeout(end, 8000, [])));
    const winner = await Promise.race([late.count().then(() => "late"), sc.range(0, 1, { partitions: 1 }).count().then(() => "early")]);
    return sc.range(0, 1, { partitions: 1 }).map(() => winner).collect();`);
  expect(result).toEqual(["early"]);
});

test("a failure that the driver catches is replayed as a failure", async () => {
  const result = await run(`
    let message;
    try { await sc.range(0, 2).map((n) => { if (n === 1) throw new RangeError("no ones"); }).count(); }
    catch (error) { message = error.message.split("\\n")[0]; }
    return sc.range(0, 2).map(() => message).collect();`);
  expect(result).toEqual(["RangeError: no ones", "RangeError: no ones"]);
});

test("the clock, random numbers and the environment are the same in every replay", async () => {
  const [driver, workers, taskClockIsReal] = await run(
    `const first = read();
    await sc.range(0, 2).count();
    const spin = Date.now();
    while (Date.now() < spin + 5);
    const seen = JSON.stringify([top, first, read()]);
    const now = Date.now();
    return [seen, await sc.range(0, 2).map(() => seen).collect(), await sc.range(0, 1).map(() => Date.now() > now).first()];`,
    `import { randomUUID, randomBytes } from "node:crypto"; const read = () => [Date.now(), new Date(), Date(), performance.now(), Math.random(), crypto.randomUUID(), randomUUID(), randomBytes(4).toString("hex"), [...crypto.getRandomValues(new Uint8Array(3))], process.env.PATH, process.env.NODE_CHANNEL_FD, Object.keys(process.env).length]; const top = read();`,
  );
  expect(workers).toEqual([driver, driver]);
  expect(taskClockIsReal).toBe(true);
  const [top, first] = JSON.parse(driver);
  expect(Math.abs(top[0] - Date.now())).toBeLessThan(120_000);
  expect(top[4]).not.toBe(first[4]);
  expect(top[5]).toMatch(/^[0-9a-f]{8}-[0-9a-f]{4}-4[0-9a-f]{3}-[89ab][0-9a-f]{3}-[0-9a-f]{12}$/);
  expect(top[9]).toEqual(expect.any(String));
});

test("closures use class instances, other files and npm packages", async () => {
  const beside = {
    "node_modules/shout/package.json": '{ "main": "main.js" }',
    "node_modules/shout/main.js":
      'const { sep } = require("path"); module.exports = (text) => text.toUpperCase() + sep;',
    "lib/scale.ts":
      "export class Scale { #by: number; constructor(by: number) { this.#by = by; } of(n: number) { return n * this.#by; } }\nexport const folder = import.meta.dirname;",
  };
  const result = await run(
    `const scale = new Scale(await Promise.resolve(ten));
    return [await sc.parallelize([new Scale(1), new Scale(2)]).map((each) => shout("x") + scale.of(each.of(1))).collect(), folder.endsWith("/lib")];`,
    'import shout from "shout"; import { folder, Scale } from "./lib/scale.ts"; const ten = await Promise.resolve(10);',
    beside,
  );
  expect(result).toEqual([["X/10", "X/20"], true]);
});

test("a loop of 200 actions, each using the last one's result", async () => {
  const result = await run(`
    let total = 0;
    for (let round = 0; round < 200; round++) total = await sc.range(0, 1, { partitions: 1 }).map(() => total + round).first();
    return total;`);
  expect(result).toBe(19_900);
});

test("each task has closures and module state that no other task has touched", async () => {
  const result = await run(
    `runs++;
    let seen = 0;
    const rows = sc.parallelize([{ n: 0 }, { n: 0 }, { n: 0 }, { n: 0 }], 4).map((row) => [++row.n, ++seen, runs]);
    await rows.count();
    return [await rows.collect(), seen];`,
    "let runs = 0;",
  );
  expect(result).toEqual([Array(4).fill([1, 1, 1]), 0]);
});

test("no worker repeats the driver's log lines or side effects", async () => {
  const file = join(temporaryFolder(), "effects");
  const { result, logs } = await target.run(
    jobFile(
      `console.log("before");
      process.stdout.write("raw\\n");
      appendFileSync(params.file, "sync,");
      const timer = setTimeout(() => appendFileSync(params.file, "timer,"), 0);
      const text = await sc.once(async () => {
        await new Promise((go) => setTimeout(go, 20));
        console.log("in once");
        await appendFile(params.file, "once,");
        return readFileSync(params.file, "utf8");
      });
      const lengths = await sc.range(0, 4, { partitions: 4 }).mapPartitions(() => new Promise((go) => setTimeout(go, 20, [text.length]))).collect();
      console.error("after");
      await appendFile(params.file, "end");
      return lengths;`,
      'import { appendFileSync, readFileSync } from "node:fs"; import { appendFile } from "node:fs/promises"; console.log("top");',
    ),
    { params: { file } },
  );
  expect(result).toEqual([16, 16, 16, 16]);
  expect(readFileSync(file, "utf8")).toBe("sync,timer,once,end");
  expect(logs).toEqual(["top", "before", "raw", "in once", "after"]);
});

test.each([
  ["a timer", "await new Promise((go) => setTimeout(go, 1));", "job.ts:4"],
  ["a file", "await readFile(process.execPath);", "job.ts:3"],
  ["a file beside an action", "await Promise.all([readFile(process.execPath), sc.range(0, 1).count()]);", "job.ts:3"],
])("a driver that awaits %s is told to use sc.once, even if it catches the error", async (_, wait, line) => {
  const job = jobFile(
    `${wait}\ntry { await sc.range(0, 1).count(); } catch {}`,
    'import { readFile } from "node:fs/promises";',
  );
  const error = await target.run(job).catch((error) => error);
  expect(error.message).toContain("sc.once");
  expect(error.message).toContain(line);
});

test("a replay that plans something else is fatal, and shows both plans", async () => {
  const job = jobFile(`
    let onCoordinator = false; await sc.once(() => { onCoordinator = true; });
    const numbers = sc.range(0, 4);
    try { await (onCoordinator ? numbers.map((n) => n) : numbers.filter((n) => n)).count(); } catch {}`);
  await expect(target.run(job)).rejects.toThrow(
    /First it planned:[\s\S]*map at job.ts:5[\s\S]*The replay planned:[\s\S]*filter at job.ts:5/,
  );
});

test("large results, a long history and lazy broadcasts reach the workers", async () => {
  const result = await run(`
    const rows = await sc.range(0, 30_000).map((n) => String(n).padEnd(50)).collect();
    const squares = await sc.broadcastFrom(sc.range(0, 1000).map((n) => [n, n * n]), (pairs) => new Map(pairs));
    const loaded = await sc.broadcastFrom(async () => ({ offset: 5n }));
    const plain = sc.broadcast(new Set([2]));
    const guarded = (n) => { try { return squares.value.get(n); } catch { return "missed"; } };
    const found = await sc.range(2, 4).map((n) => [rows[n].trim(), guarded(n), loaded.value.offset, plain.value.has(n)]).collect();
    const wide = await sc.range(0, 2).map(() => "x".repeat(2_000_000)).reduce((a, b) => a + b);
    return [found, squares.value.size, wide.length];`);
  expect(result).toEqual([
    [
      ["2", 4, 5, true],
      ["3", 9, 5, false],
    ],
    1000,
    4_000_000,
  ]);
});

test("toLocalIterator lets the driver do I/O as it reads, or go on to other actions", async () => {
  const result = await run(`
    const rows = sc.range(0, 60_000, { partitions: 2 }).map((n) => String(n).padEnd(100));
    let sum = 0;
    for await (const row of rows.toLocalIterator()) sum += Number(row);
    const seen = await sc.range(0, 1).map(() => sum).first();
    let count = 0;
    for await (const _ of rows.toLocalIterator()) if (++count % 10_000 === 0) await new Promise((go) => setTimeout(go, 1));
    return [seen, count];`);
  expect(result).toEqual([1_799_970_000, 60_000]);
});
