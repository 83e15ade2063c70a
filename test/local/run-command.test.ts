import { readdirSync, readFileSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join, resolve } from "node:path";
import { expect, test, vi } from "vitest";
import { hasProgram } from "../../scripts/python.ts";
import { CLI, isRunning, lambent, start } from "../support/command.ts";
import { devServer } from "../support/dev-server.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const WORD_COUNT = resolve("examples/word-count.ts");

test("standard output holds the result alone, and a pipe gets plain lines", async () => {
  const job = jobFile(`
    console.log("from the driver");
    await sc.range(0, 1, { partitions: 1 }).foreach(() => { console.log("from a task"); process.stdout.write("raw\\n"); });
    await sc.once(() => { process.stdout.write("from once\\n"); });
    return { big: 2n ** 64n, map: new Map([[1, new Set([2])]]) };`);
  const { code, stdout, stderr } = await lambent(["run", job]);
  expect([code, stdout]).toEqual([0, '{"big":18446744073709551616,"map":[[1,[2]]]}\n']);
  for (const line of [
    "from the driver",
    "[foreach at job.ts:4 #0] from a task",
    "#0] raw",
    "from once",
    "foreach at job.ts:4: 1/1 tasks",
  ]) {
    expect(stderr).toContain(line);
  }
  expect(stderr).not.toContain("\x1b");
});

test("a terminal gets a bar for each stage, drawn while it runs", async (context) => {
  if (!hasProgram("python3")) context.skip("Python is needed to make a terminal");
  const job = jobFile(
    "await sc.range(0, 4, { partitions: 4 }).mapPartitions(() => new Promise((go) => setTimeout(go, 400, []))).count();",
  );
  const inTerminal = ["-c", "import pty, sys; pty.spawn(sys.argv[1:])", process.execPath, CLI, "run", job, "-w", "2"];
  const { stdout } = await start("python3", inTerminal, {
    env: { TERM: "xterm", NO_COLOR: "1", FORCE_COLOR: undefined },
  }).ended;
  expect(stdout).toMatch(/█{12}░{12} +2\/4 {2}count at job\.ts:3/);
  expect(stdout).toMatch(/█{24} +4\/4 {2}count at job\.ts:3/);
});

test("parameters from the command line fit the schema's types", async () => {
  const schema = "z.object({ n: z.number(), on: z.boolean(), list: z.array(z.string()), text: z.string() })";
  const folder = temporaryFolder({
    "job.ts": `import { defineJob, z } from "lambent"; export default defineJob({ params: ${schema}, run: (_, params) => params });`,
  });
  const { stdout } = await lambent(
    ["run", "job.ts", ...["n=3", "on=false", 'list=["a"]', "text=007=x"].flatMap((each) => ["--param", each])],
    { cwd: folder },
  );
  expect(JSON.parse(stdout)).toEqual({ n: 3, on: false, list: ["a"], text: "007=x" });
});

test.each([
  [[WORD_COUNT], 2, 'The parameter "input" is missing. Pass --param input=VALUE.'],
  [[WORD_COUNT, "-p", "input=a", "-p", "top=many"], 2, 'The parameter "top" is not valid'],
  [[WORD_COUNT, "-p", "inptu=a"], 2, 'no parameter "inptu". It takes: input, top.'],
  [[WORD_COUNT, "-p", "input"], 2, "Write it as name=value"],
  [[WORD_COUNT, "--workers", "0"], 2, "workers must be a whole number from 1"],
  [[WORD_COUNT, "--conf", "speed=high"], 2, 'There is no setting "speed"'],
  [[WORD_COUNT, "--fast"], 2, "unknown option"],
  [["nope.ts"], 2, "There is no job file at"],
  [[WORD_COUNT, "-p", "input=nope"], 1, "There is no file or folder at"],
  [["broken.ts"], 1, 'Syntax error: Unexpected ";".\n  at broken.ts:2:11\n    2 | const a = ;'],
  [["lonely.ts"], 1, 'Could not resolve "absent". Install it'],
  [["plain.ts"], 1, "plain.ts does not export a job"],
  [["leaves.ts"], 1, "The driver called process.exit"],
  [["late.ts"], 1, "Error: in a task's timer\n  at"],
  [[WORD_COUNT, "-p", "input=~/lambent-nope"], 1, `There is no file or folder at ${homedir()}/lambent-nope`],
  [["stray.ts"], 1, "Error: in a timer\n  at"],
])("run %j exits with %i and one message", async (args, expectedCode, message) => {
  const cwd = temporaryFolder({
    "broken.ts": "\nconst a = ;",
    "lonely.ts": 'import "absent";',
    "plain.ts": "export const a = 1;",
    "leaves.ts": "export default { run: () => process.exit(0) };",
    "late.ts": `export default { run: (sc) => sc.range(0, 1).foreachPartition(() => new Promise(() => setTimeout(() => { throw new Error("in a task's timer"); }))) };`,
    "stray.ts":
      'export default { run: () => new Promise(() => setTimeout(() => { throw new Error("in a timer"); })) };',
  });
  const home = temporaryFolder();
  const { code, stdout, stderr } = await lambent(["run", ...args], { cwd, env: { LAMBENT_HOME: home } });
  expect(stderr).toContain(message);
  expect([code, stdout, stderr.match(/^error:/gm).length, readdirSync(home)]).toEqual([expectedCode, "", 1, []]);
  expect(stderr).not.toMatch(/node:|dist\//);
});

test("help names the flags and the settings", async () => {
  const { code, stdout } = await lambent(["run", "--help"]);
  expect(code).toBe(0);
  expect(stdout).toMatch(/--param[\s\S]*--workers[\s\S]*--memory[\s\S]*Examples:[\s\S]*task\.attempts/);
});

/** Starts a save whose second task spins for ever, and waits until that task has said its process id. */
async function stuckSave(before = "", env = {}) {
  const [cwd, home] = [temporaryFolder(), temporaryFolder()];
  const job = jobFile(`${before}
    await sc.range(0, 2).map((n) => { if (n === 1) { console.log("pid", process.pid); for (;;); } return n; }).saveAsTextFile("deep/out");`);
  const run = start(process.execPath, [CLI, "run", job], { cwd, detached: true, env: { LAMBENT_HOME: home, ...env } });
  const worker = await vi.waitFor(() => Number(/pid (\d+)/.exec(run.output.stderr)[1]), { timeout: 60_000 });
  return { ...run, cwd, home, worker };
}

test("Ctrl-C stops the workers, cancels the job and leaves no litter", async () => {
  const { child, ended, cwd, home, worker } = await stuckSave();
  process.kill(-child.pid, "SIGINT");
  const { code, stdout, stderr } = await ended;
  expect([code, stdout, isRunning(worker), readdirSync(cwd), readdirSync(home)]).toEqual([130, "", false, [], []]);
  expect(stderr).toContain("The job was cancelled.");
});

test("secrets that the driver reads are not readable in the store", async () => {
  const state = temporaryFolder();
  const { child, ended, home } = await stuckSave("const all = { ...process.env }; await sc.once(() => all.TOKEN);", {
    TOKEN: "hunter-two",
    XDG_STATE_HOME: state,
  });
  const files = readdirSync(home, { recursive: true })
    .map((name) => join(home, name))
    .filter((path) => !path.includes("-tmp-") && statSync(path).isFile());
  expect(files.some((path) => path.includes("journal"))).toBe(true);
  expect(files.filter((path) => readFileSync(path).includes("hunter-two"))).toEqual([]);
  expect(statSync(join(state, "lambent/seal.key")).mode & 0o777).toBe(0o600);
  child.kill("SIGTERM");
  await ended;
});

test("explain --run prints the plan that ran, which is the one in the job's status", async () => {
  const job = jobFile(`const small = sc.parallelize([[1, "one"]], 1);
    const large = sc.range(0, 200_000).map((n) => [n, n]);
    return large.join(small).count();`);
  expect((await lambent(["explain", job])).stdout).toMatch(/unless one side is broadcast[\s\S]*Stage 3/);
  const { stdout } = await lambent(["explain", job, "--run", "--workers", "2"]);
  expect(stdout.split("\n").map((line) => line.trim().replace(/\(.* in \d\)/, ""))).toEqual([
    "Action 1",
    ...["Stage 1", "parallelize at job.ts:3", "=> broadcast for join at job.ts:5"],
    ...["Stage 2 (reads 1)", "range at job.ts:4", "map at job.ts:4", "join at job.ts:5", "=> count at job.ts:5", ""],
  ]);
  const server = await devServer(dirname(job));
  const { stages } = await server.ended(await server.submit("job"));
  expect(
    stages.map(({ steps, output, parents }) => [steps.map(({ operator }) => operator).join(), output, parents]),
  ).toEqual([
    ["parallelize,join", "broadcast for join at job.ts:5", []],
    ["range,map,join,count", "count at job.ts:5", [stages[0].id]],
  ]);
});

test("explain --run marks the stages that an earlier action computed", async () => {
  const job = jobFile("const rows = sc.range(0, 9).cache(); await rows.count(); return rows.sum();");
  const { stdout } = await lambent(["explain", job, "--run"]);
  expect(stdout.split("Action 2")[1]).toMatch(/^\s+Stage 1 \(computed already\)\s+=> cache\s+Stage 2 \(reads 1\)/);
});

test("explain prints stages with the user's lines, and runs and writes nothing", async () => {
  const cwd = temporaryFolder({ "kept.txt": "" });
  const job = jobFile(
    `rmSync("kept.txt");
    const n = await sc.range(0, 9).map((n) => [n % 2, n])
      .groupByKey().count();
    return sc.range(0, n).collect();`,
    'import { rmSync } from "node:fs";',
  );
  const { stdout } = await lambent(["explain", job], { cwd });
  expect(stdout).toMatch(
    /^Action 1\n {2}Stage 1\n.*range.*job\.ts:4\n.*map at job\.ts:4\n.*=> shuffle by hash for groupByKey at job\.ts:5\n {2}Stage 2 \(reads 1\)/,
  );
  expect(readdirSync(cwd)).toEqual(["kept.txt"]);
  expect((await lambent(["explain", job, "--run"], { cwd })).stdout).toMatch(
    /Action 2[\s\S]*range\(0 to 2 in \d+\) at job\.ts:6/,
  );
});
