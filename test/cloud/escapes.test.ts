import { existsSync } from "node:fs";
import { expect, inject, test } from "vitest";
import { CloudTarget } from "../support/cloud-target.ts";
import { lambent } from "../support/command.ts";
import { deploy, invoke } from "../support/deployment.ts";
import type { Emulator } from "../support/ministack.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const deployed = async () => new CloudTarget(await deploy(inject("emulator") as Emulator, { builder: false }));
const PAUSE = "await new Promise((go) => setTimeout(go, 300));";

test("a task's stray rejection or exception fails its job with the user's error and line", async () => {
  const target = await deployed();
  for (const stray of ['Promise.reject(new Error("forgot"));', 'setTimeout(() => { throw new Error("forgot"); });']) {
    const file = jobFile(
      `await sc.range(0, 1).mapPartitions(async (rows) => {\n${stray}\n${PAUSE} return rows; }).count();`,
    );
    const error = await target.run(file, { conf: { "task.attempts": 1 } }).catch((thrown) => thrown);
    expect(error.message).toMatch(/forgot[\s\S]*job.ts:4/);
  }
  // Neither of these waits for anything after the rejection.
  const stray = 'void Promise.reject(new Error("forgot"))';
  for (const body of [
    `await sc.range(0, 1).map(() => [${stray}]).count();`,
    `await sc.range(0, 1).count(); ${stray};`,
  ]) {
    await expect(target.run(jobFile(body), { conf: { "task.attempts": 1 } })).rejects.toThrow("forgot");
    expect(await lambent(["run", jobFile(body), "--conf", "task.attempts=1"])).toMatchObject({
      code: 1,
      stderr: expect.stringContaining("forgot"),
    });
  }
  expect((await target.run(jobFile("return sc.range(0, 3).count();"))).result).toBe(3);
});

test("a late error of one job leaves the next in that coordinator and that worker alone", async () => {
  const [target, folder] = [await deployed(), temporaryFolder()];
  const top = `import fs from "node:fs"; const at = (name) => ${JSON.stringify(folder)} + "/" + name;`;
  const inBoth = (act: string) =>
    jobFile(
      `const act = async (who) => { ${act} return process.pid; };
      return [await sc.once(() => act("driver")), await sc.range(0, 1, { partitions: 1 }).mapPartitions(async () => [await act("task")]).first()];`,
      top,
    );
  const careless = inBoth(`const timer = setInterval(() => {
    if (!fs.existsSync(at(who))) return;
    clearInterval(timer); fs.writeFileSync(at(who + " threw"), ""); throw new Error("late"); }, 20).unref();`);
  const results = [];
  for (const file of [careless, inBoth(`fs.writeFileSync(at(who), ""); ${PAUSE}`)]) {
    const jobId = await target.create(file, { conf: { "task.attempts": 1 } });
    await invoke(target.deployment, "coordinator", { version: 1, jobId });
    results.push((await target.finished(jobId)).result);
  }
  expect(results[1]).toEqual(results[0]);
  expect(["driver", "task"].map((who) => existsSync(`${folder}/${who} threw`))).toEqual([true, true]);
});
