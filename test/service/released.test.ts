/* What the first release stored, written by that release itself and opened by this one. */

import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { jobDetail } from "../../core/service/api/schemas.ts";
import { createTestContext } from "../../local/testing.ts";
import { lambent, start } from "../support/command.ts";
import { devServer, PATIENT } from "../support/dev-server.ts";
import { freePort } from "../support/loopback.ts";
import { releasedCli } from "../support/release.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const RELEASE = "e654a48";

test("an object file keeps its values", async (context) => {
  const rows = () => [
    ["é", 1.5],
    { id: 2n ** 70n, at: new Date(5), tags: new Set(["a"]), by: new Map([[1, null]]) },
    Uint8Array.of(1),
  ];
  const [cli, cwd] = [releasedCli(context, RELEASE), temporaryFolder()];
  const job = jobFile(`await sc.parallelize((${rows})(), 2).saveAsObjectFile("rows");`);
  expect((await start(process.execPath, [cli, "run", job], { cwd }).ended).code).toBe(0);
  expect(await createTestContext().objectFile(join(cwd, "rows")).collect()).toEqual(rows());
});

test("a finished job's status, attempts, log and result are served", async (context) => {
  const source = `export default { run(sc) { console.log("hello"); return sc.range(0, 6, { partitions: 2 }).map((n) => [n % 2, n]).reduceByKey((a, b) => a + b, 1).collect(); } };`;
  const [folder, port] = [temporaryFolder({ "sums.ts": source }), await freePort()];
  const read = async (server, id) => {
    const answers = await Promise.all(
      ["", "/attempts", "/logs", "/result"].map((path) => server.call(`/jobs/${id}${path}`)),
    );
    return answers.map(({ body }) => body);
  };
  const old = await devServer(folder, port, releasedCli(context, RELEASE));
  const id = await old.submit("sums");
  await old.ended(id);
  await old.stop();

  const server = await devServer(folder, port);
  const [job, { attempts }, { lines }, result] = await read(server, id);
  expect(jobDetail.parse(job)).toMatchObject({
    state: "succeeded",
    stages: [{ done: 2 }, { done: 1, parents: [job.stages[0].id] }],
  });
  expect(job.cost.dollars).toBeGreaterThan(0);
  expect([attempts.length, lines[0].text, result]).toEqual([
    3,
    "hello",
    [
      [0, 6],
      [1, 9],
    ],
  ]);
  expect((await server.call("/jobs")).body.jobs).toMatchObject([{ id }]);
});

test("a killed run resumes, and its finished tasks do not run again", async (context) => {
  const job = jobFile(
    `const sums = sc.range(0, 3, { partitions: 3 }).map((n) => { fs.appendFileSync("ran", String(n)); return [0, n]; }).reduceByKey((a, b) => a + b, 1);
    await sums.count();
    return sums.mapPartitions(async (rows) => {
      fs.appendFileSync("ran", "w");
      while (!fs.existsSync("gate")) await new Promise((go) => setTimeout(go, 20));
      return rows;
    }).collect();`,
    'import fs from "node:fs";',
  );
  const [cwd, env] = [temporaryFolder({ ran: "" }), { LAMBENT_HOME: temporaryFolder(), LAMBENT_ENDPOINT: "" }];
  const ran = () => [...readFileSync(join(cwd, "ran"), "utf8")].sort().join("");
  const run = start(process.execPath, [releasedCli(context, RELEASE), "run", job], { cwd, env });
  await vi.waitUntil(() => ran().includes("w"), PATIENT);
  run.child.kill("SIGKILL");
  await run.ended;

  writeFileSync(join(cwd, "gate"), "");
  const [{ id }] = JSON.parse((await lambent(["jobs", "--json"], { cwd, env })).stdout);
  const { stdout, stderr } = await lambent(["resume", id], { env });
  expect([JSON.parse(stdout || "0"), ran()], stderr).toEqual([[[0, 3]], "012ww"]);
});
