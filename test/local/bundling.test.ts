import { existsSync, readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { z } from "lambent";
import { testJob } from "lambent/testing";
import { expect, test } from "vitest";
import { toFailure } from "../../core/base/errors/failure.ts";
import { Bundle } from "../../core/engine/job/bundle.ts";
import { bundleJob } from "../../local/bundler.ts";
import { lambent } from "../support/command.ts";
import { jobWithPackages } from "../support/packages.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const stored = async (file) => JSON.parse(Buffer.from((await bundleJob(file)).bytes).toString());
const inTask = (expression) => `return sc.range(0, 1).mapAsync(async () => ${expression}).first();`;

test("a native add-on is left out of the bundle", async () => {
  const { code } = await stored(jobWithPackages("return typeof sharp;", 'import sharp from "sharp";'));
  expect(code.length).toBeLessThan(10_000);
  expect(code).toContain("has a native add-on");
});

test("packages find their own files, plugins and threads as they run", async () => {
  const beside = {
    "node_modules/plugins/index.js": `const found = (exports.found = []);
      for (const name of require("fs").readdirSync(__dirname + "/all")) require(require("path").join(__dirname, "all", name));`,
    "node_modules/plugins/all/a.js": 'require("..").found.push("a");',
    "node_modules/looks-up/index.js": `const { Worker } = require("worker_threads");
      exports.load = (name) => require(name); exports.later = (name) => import(name);
      exports.thread = () => new Promise((go) => new Worker(require.resolve("./thread.js")).on("message", go));
      exports.data = () => require("fs").readFileSync(__dirname + "/data.txt", "utf8");`,
    "node_modules/looks-up/thread.js": 'require("worker_threads").parentPort.postMessage("thread");',
    "node_modules/looks-up/data.txt": "data",
    "node_modules/looks-up/node_modules/inner/index.js": 'exports.name = "inner";',
  };
  const found = '[plugins.found, up.load("inner").name, (await up.later("inner")).name, await up.thread(), up.data()]';
  const job = jobFile(inTask(found), 'import plugins from "plugins"; import up from "looks-up";', beside);
  expect((await testJob(job)).result).toEqual([["a"], "inner", "inner", "thread", "data"]);
});

test("a package can be left out by name, and where it is then missing the error names it and its import", async () => {
  const job = jobFile(inTask("[name, twice(2)]"), '\nimport twice, { name } from "kept-out";', {
    "package.json": '{ "lambent": { "external": ["kept-out"] } }',
    "node_modules/kept-out/package.json":
      '{ "name": "kept-out", "type": "module", "exports": { "import": "./main.js" } }',
    "node_modules/kept-out/main.js": 'export const name = "never bundled"; export default (n) => 2 * n;',
  });
  expect((await testJob(job)).result).toEqual(["never bundled", 4]);
  const bundle = await stored(job);
  expect(bundle.code).not.toContain("never bundled");
  rmSync(join(dirname(job), "node_modules"), { recursive: true });
  const code = new Bundle(bundle);
  const require = (name) => (name === "lambent" ? {} : process.getBuiltinModule("module").createRequire(job)(name));
  const failure = toFailure(await code.evaluate({ require, log() {} }).catch((error) => error), code.locate);
  expect(failure.message).toMatch(/^The package kept-out is listed.*not installed where the job runs/);
  expect(failure.frames[0]).toMatchObject({ line: 2, excerpt: 'import twice, { name } from "kept-out";' });
});

test.each([
  [
    "a file of an unknown type",
    "",
    '\nimport "./query.sql";',
    /query\.sql cannot be imported.*readFileSync.*\n.*job\.ts:2/,
  ],
  [
    "a package that throws as it loads",
    "",
    '\nimport "angry";',
    /no\n {2}while the package angry was loading\n.*job\.ts:2/,
  ],
  [
    "a package's I/O",
    "await ask();\nawait sc.range(0, 1).count();",
    'import ask from "asks";',
    /through the package asks.*sc\.once.*\n.*job\.ts:3/,
  ],
  [
    "runJob",
    'await sc.once(() => runJob("a.ts"));',
    'import { runJob } from "lambent";',
    /runJob cannot be called inside a job.*\n.*job\.ts:3/,
  ],
  [
    "a renamed class",
    "await sc.range(0, 1).map(() => Point.origin()).collect();",
    "class Point { static origin() { return new Point(); } }",
    /^Point \{\} cannot be sent.*registerClass\(Point\)/,
  ],
])("%s is refused by its name, at the user's line", async (_, body, top, message) => {
  const beside = {
    "query.sql": "select 1",
    "node_modules/angry/package.json": '{ "name": "angry", "type": "module", "main": "main.js" }',
    "node_modules/angry/main.js": 'throw new Error("no");',
    "node_modules/asks/index.js": 'module.exports = () => require("fs/promises").readFile(process.execPath);',
  };
  await expect(testJob(jobFile(body, top, beside))).rejects.toThrow(message);
});

test("two classes of one name keep it, and both can be registered", async () => {
  const beside = { "a.ts": "export class Point { x = 1; }", "b.ts": "export class Point { y = 2; }" };
  const body = `sc.registerClass(A); sc.registerClass(B);
    const rows = await sc.range(0, 1).map(() => [new A(), new B()]).first();
    return [rows.map((row) => row.constructor.name), rows[0] instanceof A, rows[1] instanceof B];`;
  const job = jobFile(body, 'import { Point as A } from "./a.ts"; import { Point as B } from "./b.ts";', beside);
  expect((await testJob(job)).result).toEqual([["Point", "Point"], true, true]);
});

test("the arrow functions of a class keep their meaning", async () => {
  const top = `class Base { constructor(get) { this.get = get; } name() { return "base"; } }
    class Derived extends Base { n = 2; field = () => ({ n: this.n }); static own = () => this.name;
      constructor() { super(() => this.n); this.later = async () => [() => this.n, function () { return this; }][0](); }
      name() { return [1].map(() => super.name() + this.n + \`\${this.n}\`)[0]; } }
    const made = new Derived();`;
  const job = jobFile(inTask("[made.get(), made.field(), await made.later(), made.name(), Derived.own()]"), top);
  expect((await testJob(job)).result).toEqual([2, { n: 2 }, 2, "base22", "Derived"]);
});

test("loggers print the driver's lines once and each task's, and leave standard output to the result", async () => {
  const top = `import pino from "pino"; import winston from "winston";
    const threaded = pino({ transport: { target: "pino-pretty", options: { colorize: false } } });
    const logs = [threaded, pino(), winston.createLogger({ transports: [new winston.transports.Console()] })];`;
  const body = `for (const log of logs) log.info("in the driver");
    await sc.range(0, 4, { partitions: 4 }).foreach(() => logs.forEach((log) => log.info("in a task")));
    return sc.range(0, 4, { partitions: 4 }).count();`;
  const { code, stdout, stderr } = await lambent(["run", jobWithPackages(body, top), "--workers", "2", "--quiet"]);
  const count = (text) => stderr.split(text).length - 1;
  expect([code, stdout, count("in the driver"), count("in a task")], stderr).toEqual([0, "4\n", 3, 12]);
});

test("each worker closes its values of sc.perWorker when the job ends", async () => {
  const file = join(temporaryFolder(), "closed");
  const body = `const close = async (id) => { await new Promise((go) => setTimeout(go, 20)); appendFileSync(params.file, id + "\\n"); };
    const own = sc.perWorker(async () => process.pid, close), never = sc.perWorker(() => 0, close);
    return sc.range(0, 8, { partitions: 8 }).mapAsync((n) => (n < 0 ? never : own).value).distinct().collect();`;
  const job = jobFile(body, 'import { appendFileSync } from "node:fs";');
  const { result } = await testJob<number[]>(job, { params: { file } });
  expect(existsSync(file) && readFileSync(file, "utf8").trim().split("\n").map(Number).sort()).toEqual(result.sort());
});

test("the engine's own zod has its translations", async () => {
  const body =
    "z.config(z.locales.fr()); return [z.string().safeParse(1).error.issues[0].message, Object.keys(z.locales).length];";
  const message = z.string().safeParse(1, { error: z.locales.fr().localeError }).error.issues[0].message;
  expect((await testJob(jobFile(body))).result).toEqual([message, Object.keys(z.locales).length]);
});
