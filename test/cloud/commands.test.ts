import { join } from "node:path";
import { expect, inject, test, vi } from "vitest";
import { keys } from "../../core/engine/job/store-keys.ts";
import { createTestContext } from "../../local/testing.ts";
import { CloudTarget } from "../support/cloud-target.ts";
import { CLI, lambent, start } from "../support/command.ts";
import type { Deployment } from "../support/deployment.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const deployment = inject("deployment") as Deployment;
const env = { LAMBENT_ENDPOINT: deployment?.url };
const cloud = (...args: string[]) => lambent(args, { env });
const ID = /\b[0-9a-z]{9}-[0-9a-f]{8}\b/;
/** It ends when the test's folder goes. */
const waiting = () =>
  jobFile(
    `await sc.range(0, 2, { partitions: 2 }).mapPartitions(async ([n]) => {
      while (n === 1 && existsSync(import.meta.filename)) await new Promise((go) => setTimeout(go, 50));
      console.log("done " + n);
      return [n];
    }).map(String).saveAsTextFile(params.output);`,
    'import { existsSync } from "node:fs";',
  );

test("run --cloud shows progress and logs, and prints the result alone on standard output", async () => {
  const data = await new CloudTarget(deployment).folder({ "a.txt": "to be or not to be to" });
  const { code, stdout, stderr } = await cloud(
    "run",
    "examples/word-count.ts",
    "--cloud",
    "-p",
    `input=${data.path}`,
    "-p",
    "top=2",
  );
  expect([code, JSON.parse(stdout)], stderr).toEqual([
    0,
    [
      ["to", 3],
      ["be", 2],
    ],
  ]);
  expect(stderr).toMatch(/reduceByKey at word-count.ts:\d+.*tasks/);

  const [id] = ID.exec(stderr) as string[];
  expect((await cloud("jobs")).stdout).toMatch(new RegExp(`${id} +word-count +succeeded`));
  expect((await cloud("status", id)).stdout).toMatch(/State +succeeded[\s\S]*GB-seconds/);
});

test("a failure exits with 1 and the user's line, and wrong usage with 2", async () => {
  const file = jobFile('console.log("hello");\nawait sc.range(0, 1).map(() => null.size).count();');
  const failed = await cloud("run", file, "--cloud", "-c", "task.attempts=1");
  expect(failed).toMatchObject({
    code: 1,
    stdout: "",
    stderr: expect.stringMatching(/hello[\s\S]*TypeError[\s\S]*job.ts:4/),
  });
  expect(await cloud("run", "examples/word-count.ts", "--cloud")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('"input" is missing'),
  });
  expect(await cloud("run", file, "--cloud", "--memory", "4096")).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("deployed with 1024 MB"),
  });
});

test("a result too large for one answer arrives whole, from a published job", async () => {
  const source =
    'import { defineJob, z } from "lambent"; export default defineJob({ params: z.object({ n: z.number() }), run: (_, { n }) => "é".repeat(n) });';
  const folder = temporaryFolder({
    "jobs/wide.ts": source,
    "sst.config.ts": "",
    ".sst/outputs.json": JSON.stringify({ lambent: deployment.url }),
  });
  expect((await lambent(["publish"], { cwd: folder })).stderr).toContain("Published wide.");
  const { stdout, stderr } = await lambent(["submit", "wide", "-p", "n=2500000"], { cwd: join(folder, "jobs") });
  expect(stdout === `"${"é".repeat(2_500_000)}"\n`, stderr).toBe(true);
  expect((await fetch(`${deployment.url}/jobs/${ID.exec(stderr)}/result`)).status).toBe(413);
});

test("a detached job can be read, cancelled and followed", async () => {
  const data = await new CloudTarget(deployment).folder();
  const id = (await cloud("run", waiting(), "--cloud", "--detach", "-p", `output=${data.path}/out`)).stdout.trim();
  const logs = start(process.execPath, [CLI, "logs", id, "--follow"], { env });
  await vi.waitUntil(() => logs.output.stdout.includes("done 0"), { timeout: 60_000 });
  expect((await cloud("cancel", id)).code).toBe(0);
  expect((await logs.ended).code).toBe(0);
  expect(await cloud("resume", id)).toMatchObject({
    code: 130,
    stderr: expect.stringContaining("The job was cancelled."),
  });
});

test("Ctrl-C cancels a job in the cloud, and it leaves no litter", async () => {
  const target = new CloudTarget(deployment);
  const data = await target.folder();
  const run = start(process.execPath, [CLI, "run", waiting(), "--cloud", "-p", `output=${data.path}/out`], { env });
  await vi.waitUntil(() => run.output.stderr.includes("done 0"), { timeout: 60_000 });
  run.child.kill("SIGINT");
  const { code, stderr } = await run.ended;
  const [id] = ID.exec(stderr) as string[];
  await expect(target.finished(id)).rejects.toThrow("cancelled");
  expect([code, await data.list(), await target.store.children(keys.work(id))]).toEqual([130, [], undefined]);
});

test("s3:// works in a local run and in a test context", async () => {
  const data = await new CloudTarget(deployment).folder({ "in.txt": "a\nb\n" });
  const file = jobFile(
    "await sc.textFile(params.at + '/in.txt').map((line) => line + '!').saveAsTextFile(params.at + '/out');",
  );
  const { code, stderr } = await lambent(["run", file, "-p", `at=${data.path}`]);
  expect(code, stderr).toBe(0);
  expect(await createTestContext().textFile(`${data.path}/out`).collect()).toEqual(["a!", "b!"]);
});

test("sql --cloud runs a query with no job file", async () => {
  const data = await new CloudTarget(deployment).folder({ "day=1/a.csv": "n,s\n1,x\n", "day=2/a.csv": "n,s\n2,y\n" });
  const query = ["SELECT day, sum(n) AS n FROM t GROUP BY day ORDER BY day", "--table", `t=${data.path}`];
  const { stdout, stderr } = await cloud(
    "sql",
    ...query,
    "--cloud",
    "--format",
    "csv",
    "--conf",
    "sql.mode=partitioned",
  );
  expect(stdout, stderr).toBe("day,n\n1,1\n2,2\n");
});
