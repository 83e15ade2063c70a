import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect, inject, test, vi } from "vitest";
import { LambentClient } from "../../client.ts";
import { CLI, start } from "../support/command.ts";
import type { Deployment } from "../support/deployment.ts";
import { temporaryFolder } from "../support/temporary.ts";

test("live publishes a saved job or import, shows errors and logs, and serves the console", async () => {
  const deployment = inject("deployment") as Deployment;
  const cwd = temporaryFolder({
    "work/greet.ts":
      'import { word } from "../word.ts"; export default { run() { console.log("said", word); return word; } };',
    "word.ts": 'export const word = "one";',
  });
  // As the component's DevCommand starts it.
  const env = { LAMBENT_ENDPOINT: deployment.url, LAMBENT_JOBS: "work" };
  const { output, child, ended } = start(process.execPath, [CLI, "live", "--port", "0"], { cwd, env });
  const shown = (pattern: RegExp) => vi.waitFor(() => expect(output.stdout).toMatch(pattern), { timeout: 60_000 });
  const client = new LambentClient(deployment);
  await shown(/Published greet[\s\S]*Watching work/);
  const [page] = /http:\S+/.exec(output.stdout);
  expect(await (await fetch(page)).text()).toContain("<title>Lambent");

  writeFileSync(join(cwd, "word.ts"), "export const word = ;");
  await shown(/greet is not published[\s\S]*word.ts:1/);
  expect(await client.run("greet")).toBe("one");
  writeFileSync(join(cwd, "word.ts"), 'export const word = "two";');
  await shown(/not published[\s\S]*Published greet/);
  expect(await client.run("greet")).toBe("two");
  await shown(/\[greet \w+\] said two[\s\S]*succeeded/);

  writeFileSync(join(cwd, "work/fresh.ts"), 'export default { run() { throw new Error("oops"); } };');
  await shown(/Published fresh/);
  await expect(client.run("fresh")).rejects.toThrow("oops");
  await shown(/\[fresh \w+\] failed: .*oops/);
  writeFileSync(join(cwd, "work/fresh.ts"), "await new Promise(() => {}); export default { run() {} };");
  await setTimeout(1500);
  writeFileSync(join(cwd, "word.ts"), 'export const word = "three";');
  await shown(/fresh is not published.*did not end[\s\S]*Published greet/);
  child.kill("SIGTERM");
  expect((await ended).code).toBe(0);
});
