import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, test, vi } from "vitest";
import { readJob } from "../../core/engine/job/records.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import { ENGINE_FILE } from "../../local/installation.ts";
import { CloudTarget } from "../support/cloud-target.ts";
import { type Deployment, type DeployOptions, deploy, invoke } from "../support/deployment.ts";
import type { Emulator } from "../support/ministack.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const LONG = { timeout: 90_000, interval: 250 };
const shared = () => new CloudTarget(inject("deployment") as Deployment);
const deployed = async (options: DeployOptions) =>
  new CloudTarget(await deploy(inject("emulator") as Emulator, options));

/** The emulator's functions share this machine's disk, so a job can note what it runs and wait for the test. */
function observed(body: string) {
  const folder = temporaryFolder({ ran: "" });
  const top = `import fs from "node:fs"; const at = (name) => ${JSON.stringify(folder)} + "/" + name; const note = (what) => fs.appendFileSync(at("ran"), what + " "); const gate = async () => { while (!fs.existsSync(at("gate")) && fs.existsSync(at("ran"))) await new Promise((go) => setTimeout(go, 20)); };`;
  const ran = () => readFileSync(join(folder, "ran"), "utf8").split(" ").filter(Boolean).sort();
  return { file: jobFile(body, top), ran, open: () => writeFileSync(join(folder, "gate"), ""), folder };
}

test("a coordinator hands over in mid-stage, and its successor adopts the task that is running", async () => {
  const target = await deployed({ coordinatorSeconds: 8 });
  const { file, ran, open } = observed(`
    const rows = sc.range(0, 4, { partitions: 4 }).mapPartitions(async ([n]) => { note(n); if (n === 3) await gate(); return [[n % 2, n]]; });
    return rows.reduceByKey((a, b) => a + b).sortByKey().collect();`);
  const id = await target.create(file);
  await target.launch(id);
  await vi.waitUntil(
    async () => ran().length === 4 && ((await readJob(target.store, id))?.status?.epoch ?? 0) > 1,
    LONG,
  );
  open();
  expect((await target.finished(id)).result).toEqual([
    [0, 2],
    [1, 4],
  ]);
  expect(ran()).toEqual(["0", "1", "2", "3"]);
  expect(await target.store.children(keys.work(id))).toBeUndefined();
});

test("the sweeper revives a job whose coordinator was killed, and finished tasks do not run again", async () => {
  const target = await deployed({ coordinatorSeconds: 10 });
  const { file, ran, folder } = observed(`
    const secret = await sc.once(() => "hunter" + 2);
    const sum = await sc.range(0, 3, { partitions: 3 }).map((n) => { note(n); return n; }).sum();
    await sc.once(() => { if (!fs.existsSync(at("died"))) { fs.writeFileSync(at("died"), ""); process.kill(process.pid, "SIGKILL"); } });
    return sc.range(0, 1).map(() => [sum, secret.length]).first();`);
  const jobId = await target.create(file);
  expect((await invoke(target.deployment, "coordinator", { version: 1, jobId })).failed).toBe(true);
  expect(existsSync(join(folder, "died"))).toBe(true);
  const stored: string[] = [];
  for await (const { key } of target.store.list(keys.work(jobId)))
    stored.push(Buffer.from((await target.store.get(key)) ?? "").toString());
  expect(stored.length).toBeGreaterThan(2);
  expect(stored.join()).not.toContain("hunter2");

  await vi.waitUntil(async () => (await invoke(target.deployment, "sweeper")).answer.revived.includes(jobId), LONG);
  expect((await target.finished(jobId)).result).toEqual([3, 7]);
  expect(ran()).toEqual(["0", "1", "2"]);
});

test("of three coordinators started at once, one runs the job", async () => {
  const target = shared();
  const { file, ran } = observed(
    'await sc.once(() => note("once")); return sc.range(0, 2).map((n) => note(n)).count();',
  );
  const jobId = await target.create(file);
  await Promise.all([1, 2, 3].map(() => invoke(target.deployment, "coordinator", { version: 1, jobId })));
  expect((await target.finished(jobId)).result).toBe(2);
  expect(ran()).toEqual(["0", "1", "once"]);
});

test("a job runs on the engine that it began with, and fails clearly if that is gone", async () => {
  const target = shared();
  const bytes = Buffer.from(`globalThis.engineMark = "another";\n${readFileSync(ENGINE_FILE)}`);
  const engine = createHash("sha256").update(bytes).digest("hex");
  const file = jobFile("return [engineMark, await sc.range(0, 1).map(() => engineMark).first()];");
  const run = async () => {
    const id = await target.create(file, { engine });
    await target.launch(id);
    return (await target.finished(id)).result;
  };
  await expect(run()).rejects.toThrow("is not in the store. Publish the job again.");
  await target.store.put(keys.engine(engine), bytes);
  expect(await run()).toEqual(["another", "another"]);
});

test("throttles narrow the window and use up no attempts", async () => {
  const target = await deployed({ concurrency: 2 });
  const id = await target.create(jobFile("return sc.range(0, 40, { partitions: 40 }).sum();"), {
    workers: 10,
    conf: { "task.attempts": 1 },
  });
  await target.launch(id);
  expect(await target.finished(id)).toMatchObject({ result: 780, stages: [{ done: 40, retries: 0 }] });
});

test("a straggler gets a second attempt, and one of the two counts", async () => {
  const { file } = observed(`
    const seen = sc.longAccumulator();
    const count = await sc.range(0, 12, { partitions: 12 }).mapPartitions(async ([n]) => {
      seen.add(1);
      if (n === 5 && !fs.existsSync(at("slow"))) { fs.writeFileSync(at("slow"), ""); await gate(); }
      return [n];
    }).count();
    return [count, seen.value];`);
  expect((await shared().run(file)).result).toEqual([12, 12]);
});

test("a worker that runs out of time is reported as that, with its stage", async () => {
  const target = await deployed({ workerSeconds: 2 });
  const { file } = observed("await sc.range(0, 1, { partitions: 1 }).mapPartitions(gate).count();");
  await expect(target.run(file, { conf: { "task.attempts": 1 } })).rejects.toThrow(
    /ran out of time \(a worker has 2 s\)[\s\S]*job.ts:3/,
  );
});

test("a worker whose heap fills up is reported as out of memory, with its stage", async () => {
  const target = await deployed({ environment: { worker: { NODE_OPTIONS: "--max-old-space-size=64" } } });
  const file = jobFile("await sc.range(0, 1).map(() => { for (const all = []; ; ) all.push([all.length]); }).count();");
  await expect(target.run(file, { conf: { "task.attempts": 1 } })).rejects.toThrow(
    /ran out of memory.*Raise --memory[\s\S]*job.ts:3/,
  );
});

test("an error that the driver lets escape fails its job, and not the function", async () => {
  const { file } = observed(
    'Promise.reject(new RangeError("stray")); await sc.range(0, 1).mapPartitions(gate).count();',
  );
  await expect(shared().run(file)).rejects.toThrow("RangeError: stray");
});

test("1,001 objects of one line are all read, and a local path is refused", async () => {
  const target = shared();
  const data = await target.folder(Object.fromEntries(Array.from({ length: 1001 }, (_, n) => [`${n}.txt`, `${n}\n`])));
  const file = jobFile("return (await sc.textFile(params.input).map(Number).stats());");
  expect((await target.run(file, { params: { input: data.path } })).result).toMatchObject({
    count: 1001,
    sum: 500_500,
  });
  await expect(target.run(file, { params: { input: "books/" } })).rejects.toThrow(
    "books/ is a local path, and this job runs in the cloud",
  );
  const store = new CloudTarget({ name: new URL(data.path).host, url: "" }).store;
  expect(await store.children("data/")).toHaveLength(1001);
  await store.deleteFolder("data/");
  expect(await data.list()).toEqual([]);
});
