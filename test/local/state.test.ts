import { existsSync, mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { testJob } from "lambent/testing";
import { expect, test, vi } from "vitest";
import { CLI, lambent, start } from "../support/command.ts";
import { PATIENT } from "../support/dev-server.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

function ingest() {
  const cwd = dirname(
    jobFile(
      `const { fails, hangs, ...options } = params;
      const batch = await sc.newFiles("in", { name: "in", ...options, ...(options.maxFiles && { maxFiles: +options.maxFiles }) });
      await sc.textFile(batch.paths).saveAsTextFile("out", { mode: "append" });
      const runs = await sc.state("runs", 0n);
      runs.set(runs.value + 1n);
      if (hangs) await sc.once(() => { console.log("saved"); return new Promise((done) => setTimeout(done, 60_000)); });
      if (fails) throw new Error("no");
      return [batch.paths.length, batch.remaining, runs.value];`,
      "",
      { "in/m.txt": "m" },
    ),
  );
  const args = (params: string[]) => ["run", "job.ts", "--workers=1", ...params.map((each) => `--param=${each}`)];
  const attempt = (...params: string[]) => lambent(args(params), { cwd, env: { LAMBENT_HOME: join(cwd, "home") } });
  return {
    attempt,
    begin: (...params: string[]) =>
      start(process.execPath, [CLI, ...args(params)], { cwd, env: { LAMBENT_HOME: join(cwd, "home") } }),
    run: (...params: string[]) =>
      attempt(...params).then(({ stdout, stderr }) => (stdout ? JSON.parse(stdout) : stderr)),
    state: (...flags: string[]) =>
      lambent(["state", "job.ts", ...flags], { cwd, env: { LAMBENT_HOME: join(cwd, "home") } }),
    add(name: string, text = name) {
      writeFileSync(join(cwd, "in", name), text);
      utimesSync(join(cwd, "in", name), 1000, 1000);
    },
    rows: () =>
      readdirSync(join(cwd, "out"))
        .filter((name) => name.startsWith("part"))
        .flatMap((name) =>
          readFileSync(join(cwd, "out", name), "utf8")
            .split("\n")
            .filter(Boolean),
        )
        .sort(),
  };
}

test("each row lands once through a failure, a kill and runs that start together", async () => {
  const { run, begin, add, rows, state } = ingest();
  expect(await run("fails=1")).toContain("no");
  const killed = begin("hangs=1");
  await vi.waitUntil(() => killed.output.stderr.includes("saved"), PATIENT);
  expect((await state("--reset")).stderr).toContain("is using the state");
  killed.child.kill("SIGKILL");
  await killed.ended;
  add("a");
  expect((await Promise.all([run(), run(), run()])).sort((a, b) => a[2] - b[2])).toEqual([
    [1, 1, 1],
    [1, 0, 2],
    [0, 0, 3],
  ]);
  expect(rows()).toEqual(["a", "m"]);
});

test("a cap, a start from now and each choice for a rewritten file", async () => {
  const { run, attempt, add, rows } = ingest();
  expect(await run("from=now")).toEqual([0, 0, 1]);
  for (const name of "abc") add(name);
  expect([await run("from=now", "maxFiles=2"), await run()]).toEqual([
    [2, 1, 2],
    [1, 0, 3],
  ]);
  add("a", "again");
  expect(await run("rewritten=fail")).toContain("in/a has changed since a run took it");
  expect(await run("rewritten=take")).toEqual([1, 0, 4]);
  add("b", "ignored");
  expect((await attempt()).stderr).toContain("Warning: in/b has changed");
  expect(rows()).toEqual(["a", "again", "b", "c"]);
});

test("lambent state shows, drops a batch, rewinds and resets", async () => {
  const { run, add, rows, state } = ingest();
  expect((await state()).stdout).toBe("The job has no state.\n");
  await run();
  add("bad");
  await run("fails=1");
  expect((await state()).stdout).toMatch(
    /runs = 1\nNew files\n {2}in: 1 file taken\n {4}a batch of 1 file has failed in 1 run.*in\/bad\n/,
  );
  await state("--drop-batch");
  expect([await run(), rows()]).toEqual([[0, 0, 2], ["m"]]);
  await state("--rewind", "2");
  expect([await run(), rows()]).toEqual([
    [1, 0, 2],
    ["bad", "m"],
  ]);
  expect(JSON.parse((await state("--reset", "--name", "runs", "--json")).stdout)).toMatchObject({
    values: [],
    files: [{ taken: 2 }],
  });
  expect(await state("--rewind", "19")).toMatchObject({ code: 2, stderr: expect.stringContaining("goes back") });
});

const DAILY = `import { defineJob } from "lambent"; import fs from "node:fs";
export default defineJob({
  schedules: { daily: { cron: "0 3 * * *", timezone: "Asia/Tokyo" } },
  async run(sc) {
    const at = sc.job.scheduledAt.toISOString();
    if (at.includes("01-01") && (await sc.once(() => !fs.existsSync("mended")))) throw new Error("broken");
    await sc.once(() => fs.appendFileSync("ran", at + " " + sc.job.trigger + "\\n"));
    return sc.range(0, 1).map(() => sc.job.scheduledAt).first();
  },
});`;

test("a backfill can be repeated, and --at sets the time", async () => {
  const cwd = temporaryFolder({ "daily.ts": DAILY });
  const backfill = () => lambent(["backfill", "daily.ts", "--from", "2026-01-01", "--to", "2026-01-02"], { cwd });
  expect(await backfill()).toMatchObject({ code: 1, stderr: expect.stringContaining("1 of 2 runs") });
  mkdirSync(join(cwd, "mended"));
  expect((await backfill()).stdout).toBe(
    "2025-12-31T18:00:00.000Z  succeeded before\n2026-01-01T18:00:00.000Z  succeeded\n",
  );
  expect(readFileSync(join(cwd, "ran"), "utf8")).toBe(
    "2025-12-31T18:00:00.000Z daily\n2026-01-01T18:00:00.000Z daily\n",
  );
  expect((await lambent(["run", "daily.ts", "--at", "2026-05-06T07:00+01:00"], { cwd })).stdout).toBe(
    '"2026-05-06T06:00:00.000Z"\n',
  );
});

test("a job that would trigger itself fails before it writes", async () => {
  const cwd = temporaryFolder({
    "loop.ts": `export default { triggers: { it: { files: "in/" } }, run: (sc) => sc.range(0, 1).saveAsTextFile("in/more") };`,
  });
  expect((await lambent(["run", "loop.ts"], { cwd })).stderr).toContain("would start loop again");
  expect(existsSync(join(cwd, "in"))).toBe(false);
});

test("testJob starts afresh, unless it is given a folder", async () => {
  const file = jobFile(
    'const seen = await sc.state("seen", []); seen.set([...seen.value, sc.job.scheduledAt]); return seen.value;',
  );
  const [stateFolder, at] = [temporaryFolder(), new Date(5)];
  await testJob(file, { stateFolder, at });
  expect([(await testJob(file, { stateFolder, at })).result, (await testJob(file, { at })).result]).toEqual([
    [at, at],
    [at],
  ]);
});
