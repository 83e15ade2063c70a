import { join } from "node:path";
import { expect, inject, test, vi } from "vitest";
import { keys } from "../../core/engine/job/store-keys.ts";
import { jobDetail } from "../../core/service/api/schemas.ts";
import { CloudTarget } from "../support/cloud-target.ts";
import { lambent } from "../support/command.ts";
import { deploy, invoke } from "../support/deployment.ts";
import { gatekeepers } from "../support/gatekeepers.ts";
import type { Emulator } from "../support/ministack.ts";
import { temporaryFolder } from "../support/temporary.ts";

const emulator = inject("emulator") as Emulator;

const JOB = `import { defineJob, z } from "lambent";
export default defineJob({
  params: z.object({ input: z.string().startsWith("s3://").optional(), output: z.string().optional() }),
  schedules: { nightly: { cron: "0 3 * * *" } },
  async run(sc, { input, output }) {
    if (!input) return "scheduled";
    console.log("counting é");
    const counts = sc.textFile(input, 2).flatMap((line) => line.split(" ")).map((word) => [word, 1]).reduceByKey((a, b) => a + b, 2);
    await counts.map(String).saveAsTextFile(output);
    const where = () => process.env.AWS_LAMBDA_FUNCTION_NAME.split("-").at(-1) + " " + process.version;
    return { counts: await counts.sortByKey().collect(), where: [where(), await sc.range(0, 1).map(where).first()], big: 2n ** 64n };
  },
});`;

test("HTTP request, coordinator, workers, shuffle in S3, result: each role within its policy", async () => {
  const { environment, denied } = await gatekeepers();
  const deployment = await deploy(emulator, { environment, maxJobs: 5 });
  const target = new CloudTarget(deployment);
  const call = (path: string, init?: RequestInit) => fetch(deployment.url + path, init);
  const file = join(temporaryFolder({ "count.ts": JOB }), "count.ts");
  const published = await lambent(["publish", file, "--endpoint", deployment.url], { env: environment.publisher });
  expect(published, published.stderr).toMatchObject({ code: 0 });

  const data = await target.folder({ "in/a.txt": "a b é\nb", "in/b.txt": "é b" });
  const post = (params: object) =>
    call("/jobs", {
      method: "POST",
      headers: { "Idempotency-Key": "once" },
      body: JSON.stringify({ job: "count", params, conf: { "shuffle.inlineBytes": 0 } }),
    });
  const refused = await post({ input: "books/" });
  expect([refused.status, (await refused.json()).error.field]).toEqual([400, "params.input"]);
  const params = { input: `${data.path}/in`, output: `${data.path}/out` };
  const accepted = await post(params);
  const { id } = await accepted.json();
  expect([accepted.status, await (await post(params)).json()]).toEqual([202, { id }]);

  await target.finished(id);
  const job = jobDetail.parse(await (await call(`/jobs/${id}`)).json());
  expect(job).toMatchObject({ state: "succeeded", coordinators: 1 });
  expect(job.stages.some(({ label, bytesWritten }) => label.includes("shuffle") && bytesWritten > 0)).toBe(true);
  const { estimate, ...amounts } = job.cost;
  expect(estimate).toBe(false);
  for (const [name, amount] of Object.entries(amounts)) expect(amount, name).toBeGreaterThan(0);
  expect(job.cost.invokes).toBeGreaterThan(job.progress.done);
  const node = `v${inject("node") ?? process.versions.node}`;
  expect(await (await call(`/jobs/${id}/result`)).text()).toBe(
    `{"counts":[["a",1],["b",3],["é",2]],"where":["coordinator ${node}","worker ${node}"],"big":18446744073709551616}`,
  );
  expect((await (await call(`/jobs/${id}/logs`)).json()).lines).toMatchObject([
    { source: "driver", text: "counting é" },
  ]);
  expect(await data.list()).toContain("out/_SUCCESS");

  // A delivery repeated, at once and later, starts one job.
  const due = { version: 1, job: "count", schedule: "nightly", time: "2030-01-01T03:00:00Z" };
  const [first, second] = await Promise.all([invoke(deployment, "schedule", due), invoke(deployment, "schedule", due)]);
  expect((await target.finished(first.answer.jobId)).result).toBe("scheduled");
  expect([second, await invoke(deployment, "schedule", due)]).toEqual([first, first]);
  expect((await (await call("/jobs")).json()).jobs).toMatchObject([
    { id: first.answer.jobId, schedule: "nightly" },
    { id },
  ]);
  expect((await (await call("/catalogue")).json()).jobs[0].schedules[0].lastJob).toBe(first.answer.jobId);

  // The sweeper's requests, and the API's for a cancel.
  const dropped = await target.create(file, { createdAt: 1 });
  await target.store.put(`${keys.active}000000001-00000000`, Buffer.from('{ "createdAt": 1 }'));
  await target.store.put(keys.cancel(dropped), new Uint8Array(0));
  expect((await invoke(deployment, "sweeper")).answer.revived).toContain(dropped);
  expect((await call(`/jobs/${dropped}/cancel`, { method: "POST" })).status).toBe(202);
  await expect(target.finished(dropped)).rejects.toThrow("cancelled");
  await invoke(deployment, "sweeper");
  await vi.waitFor(async () => expect(await target.store.children(keys.active)).toBeUndefined(), { timeout: 30_000 });
  expect(denied).toEqual([]);
});
