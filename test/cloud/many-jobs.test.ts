import { rmSync } from "node:fs";
import { join } from "node:path";
import { expect, inject, test } from "vitest";
import { JobError, LambentClient } from "../../client.ts";
import { lambent } from "../support/command.ts";
import { deploy } from "../support/deployment.ts";
import type { Emulator } from "../support/ministack.ts";
import { temporaryFolder } from "../support/temporary.ts";

const JOB = `import { existsSync } from "node:fs"; import { defineJob, z } from "lambent";
export default defineJob({
  params: z.object({ n: z.number(), gate: z.string().optional() }),
  async run(sc, { n, gate }) {
    if (n < 0) throw new RangeError("negative");
    await sc.once(async () => { while (gate && existsSync(gate)) await new Promise((go) => setTimeout(go, 200)); });
    return { sum: await sc.range(0, n + 1, { partitions: 1 }).sum(), big: 2n ** 64n };
  },
});`;

test("50 jobs that are submitted at once finish under a limit of 10, and the client hears how each ends", {
  timeout: 400_000,
}, async () => {
  const deployment = await deploy(inject("emulator") as Emulator, { maxJobs: 10, builder: false, concurrency: 2 });
  const folder = temporaryFolder({ "sum.ts": JOB, gate: "" });
  const gate = join(folder, "gate");
  await lambent(["publish", join(folder, "sum.ts"), "--endpoint", deployment.url]);
  const client = new LambentClient(deployment);
  const jobs = await Promise.all(Array.from({ length: 50 }, (_, n) => client.submit("sum", { n, gate })));
  const listed = async () => (await (await fetch(`${deployment.url}/jobs?limit=50`)).json()).jobs;
  const count = async (wanted) => (await listed()).filter(({ state }) => state === wanted).length;
  await expect.poll(() => count("running"), { timeout: 120_000, interval: 1000 }).toBe(10);
  expect(await count("queued")).toBe(40);
  rmSync(gate);
  for (const [n, job] of jobs.entries()) expect(await job.result()).toEqual({ sum: (n * (n + 1)) / 2, big: 2n ** 64n });
  const ended = await listed();
  const atOnce = ended.map(
    ({ startedAt: at }) => ended.filter((job) => job.startedAt <= at && at < job.endedAt).length,
  );
  expect(Math.max(...atOnce)).toBe(10);

  const failure = await client.run("sum", { n: -1 }).catch((error) => error);
  expect([failure instanceof JobError, failure.message]).toEqual([
    true,
    expect.stringMatching(/negative[\s\S]*sum.ts:5/),
  ]);
  await expect(client.submit("sum", { n: 1, gate: new Set() })).rejects.toThrow('"gate" is a Set');
  const keyed = async () => (await client.submit("sum", { n: 1 }, { idempotencyKey: "報告 1.csv" })).id;
  expect(await keyed()).toBe(await keyed());
  await expect(client.submit("sum", { n: "one" })).rejects.toThrow('"n"');
});
