import { expect, test } from "vitest";
import { target } from "../support/target.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const failure = (body, request?) =>
  target.run(jobFile(body), request).then(
    () => "it succeeded",
    (error) => error.message,
  );

/** True the first time that any process asks for a name. */
const FIRST_TIME =
  'import fs from "node:fs"; const firstTime = (name) => !fs.existsSync(name) && (fs.writeFileSync(name, ""), true);';

test("a throw in a user's function names its message, line and partition", async () => {
  const message = await failure(`
    const parse = (text: string): number => {
      if (text === "x") throw new TypeError("not a number: " + text);
      return Number(text);
    };
    return sc.parallelize(["1", "2", "x"], 3).map(parse).sum();`);
  expect(message).toMatch(/^TypeError: not a number: x\n {2}at parse \(.*job\.ts:4:31\)\n {4}4 \| if \(text === "x"\)/);
  expect(message).toContain('in partition 2 of the stage "sum at job.ts:7", after 4 attempts');
});

test("an error's column is the user's own, also after an object that starts with a spread", async () => {
  const body = "return sc.parallelize([{ a: null }]).map((row) => ({ ...row, b: { ...row, c: row.a.x } })).count();";
  expect(await failure(`\n${body}`)).toContain(`job.ts:3:${body.indexOf(".x") + 2}`);
});

test.each([
  [
    "a value that cannot cross a shuffle",
    "class Point { x = 1; }\nawait sc.range(0, 1).map((n) => [n, new Point()])\n.groupByKey().count();",
    /Point \{ x: 1 \} cannot be sent.*registerClass[\s\S]*job\.ts:5/,
  ],
  [
    "a row that is not a pair",
    "await sc.range(0, 1)\n.reduceByKey((a) => a).count();",
    /needs \[key, value\] pairs, but met 0[\s\S]*job\.ts:4/,
  ],
  [
    "a flatMap that returns nothing",
    "await sc.range(0, 1)\n.flatMap(() => {})\n.count();",
    /must return an array[\s\S]*job\.ts:4/,
  ],
  [
    "a dataset used inside a task",
    "const all = sc.range(0, 1);\nawait all.map(() => all.count()).collect();",
    /count was called inside a function that runs on workers[\s\S]*job\.ts:4/,
  ],
  ["a result that was not awaited", "return { rows: sc.range(0, 1).count() };", /Put `await` before the action/],
  [
    "a throw in the driver",
    "await sc.range(0, 1).count();\nthrow new Error('no good');",
    /^Error: no good\n.*job\.ts:4/,
  ],
])("%s is reported with its line", async (_, body, expected) => {
  expect(await failure(body)).toMatch(expected);
});

test("a missing input and an existing output each get one message, and nothing is written", async () => {
  const folder = await target.folder({ "taken/old.txt": "old" });
  const save = (input, output) =>
    failure("await sc.textFile(params.input)\n.saveAsTextFile(params.output);", {
      params: { input: `${folder.path}/${input}`, output: `${folder.path}/${output}` },
    });
  expect(await save("nope", "new/out")).toMatch(
    /^There is no file or folder at .*nope\. Check the path\.\n.*job\.ts:3/,
  );
  expect(await save("taken", "taken")).toMatch(/^The output .*taken already exists\..*\n.*job\.ts:4/);
  expect(await folder.list()).toEqual(["taken/old.txt"]);
});

test("a task that fails on every attempt fails the job, and leaves no output", async () => {
  const folder = await target.folder();
  const body =
    'await sc.range(0, 4, { partitions: 4 }).map((n) => { if (n === 3) throw new Error("never"); return n; }).saveAsTextFile(params.out);';
  expect(await failure(body, { params: { out: `${folder.path}/out` } })).toContain("never");
  expect(await folder.list()).toEqual([]);
});

test.each([
  ["throws", 'throw new Error("passing fault")'],
  ["exits", "process.exit(3)"],
  ["is killed", 'process.kill(process.pid, "SIGKILL")'],
])("a worker that %s is replaced, and no row is lost, doubled or counted twice", async (_, fault) => {
  const body = `
    const counted = sc.longAccumulator();
    const flaky = (stage) => (n) => { counted.add(1); if (n === 57 && firstTime(params.marks + stage)) ${fault}; return n; };
    const rows = await sc.range(0, 100).map(flaky("/map")).distinct(3).map(flaky("/reduce")).repartition(4).collect();
    return [rows.length, new Set(rows).size, counted.value];`;
  const { result, stages } = await target.run(jobFile(body, FIRST_TIME), { params: { marks: temporaryFolder() } });
  expect(result).toEqual([100, 100, 200]);
  expect(stages.map(({ retries }) => retries)).toEqual([1, 1, 0]);
});

test("a collect that is too large is refused before all of it is computed, naming the alternatives", async () => {
  const message = await failure("await sc.range(0, 1e12).collect();", { conf: { "collect.maxBytes": "1m" } });
  expect(message).toMatch(/collect would bring more than 1 MB to the driver.*saveAsTextFile.*toLocalIterator.*take/);
  const spread = await failure("await sc.range(0, 200_000, { partitions: 4 }).collect();", {
    conf: { "collect.maxBytes": "1m" },
  });
  expect(spread).toContain("collect would bring more than 1 MB");
});
