import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { CLI, lambent, start } from "../support/command.ts";
import { PATIENT } from "../support/dev-server.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const JOB = `
  const sum = await sc.range(0, 3, { partitions: 3 }).map((n) => { fs.appendFileSync("ran", String(n)); return n; }).sum();
  console.log("summed");
  await sc.range(0, 1, { partitions: 1 }).mapPartitions(async () => {
    fs.appendFileSync("ran", "w");
    while (!fs.existsSync("gate")) await new Promise((go) => setTimeout(go, 20));
    return [String(sum)];
  }).saveAsTextFile("out");
  return sum;`;

/** A local run that has finished its first action, and waits in its second. */
async function halfway() {
  const [cwd, home] = [temporaryFolder({ ran: "" }), temporaryFolder()];
  const env = { LAMBENT_HOME: home, LAMBENT_ENDPOINT: "" };
  const run = start(process.execPath, [CLI, "run", jobFile(JOB, 'import fs from "node:fs";')], { cwd, env });
  const ran = () => [...readFileSync(join(cwd, "ran"), "utf8")].sort().join("");
  await vi.waitUntil(() => ran().includes("w"), PATIENT);
  const command = (...args: string[]) => lambent(args, { env, cwd: home });
  const [{ id }] = JSON.parse((await command("jobs", "--json")).stdout);
  const kill = () => {
    run.child.kill("SIGKILL");
    return run.ended;
  };
  return { cwd, home, run, ran, command, id, kill };
}

test("a killed run is resumed from anywhere without its finished tasks, and a live one is left alone", async () => {
  const { cwd, home, run, ran, command, id, kill } = await halfway();
  expect(await command("resume", id)).toMatchObject({
    code: 2,
    stderr: expect.stringContaining(`process ${run.child.pid}`),
  });
  await vi.waitFor(async () => expect((await command("logs", id)).stdout).toBe("summed\n"), PATIENT);
  await kill();
  expect((await command("jobs")).stdout).toMatch(new RegExp(`${id} +job +killed`));

  const both = [command("resume", id), command("resume", id)];
  expect((await Promise.race(both)).stderr).toContain("still running");
  writeFileSync(join(cwd, "gate"), "");
  expect((await Promise.all(both)).map(({ stdout }) => stdout).join("")).toBe("3\n");
  expect([ran(), readFileSync(join(cwd, "out/part-00000"), "utf8"), readdirSync(home)]).toEqual(["012ww", "3\n", []]);
});

test.each(["live", "killed"])("cancelling a %s run leaves nothing behind", async (state) => {
  const { cwd, home, run, command, id, kill } = await halfway();
  if (state === "killed") await kill();
  expect((await command("cancel", id)).code).toBe(0);
  await run.ended;
  expect([readdirSync(home), readdirSync(cwd)]).toEqual([[], ["ran"]]);
});

test.each([
  [["status", "../../etc"], "is not a job's id"],
  [["logs", "000000000-00000000"], "no run 000000000-00000000 on this machine"],
  [["run", "job.ts", "--cloud"], "No deployment is known"],
  [["run", "job.ts", "--detach"], "Add --cloud"],
  [["jobs", "--endpoint", "ftp://127.0.0.1"], "must be an https:// URL"],
  [["dev", "nowhere"], "There is no folder nowhere"],
])("lambent %j is wrong usage", async (args, message) => {
  const answer = await lambent(args, { cwd: temporaryFolder(), env: { LAMBENT_ENDPOINT: "" } });
  expect(answer).toMatchObject({ code: 2, stderr: expect.stringContaining(message) });
});
