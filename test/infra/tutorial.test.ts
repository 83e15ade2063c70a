import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { CLI, start } from "../support/command.ts";
import { devServer } from "../support/dev-server.ts";
import { exampleIn } from "../support/doc-examples.ts";
import { temporaryFolder } from "../support/temporary.ts";
import { evaluate } from "./evaluate.ts";
import { project } from "./project.ts";

const step = (text: string) => exampleIn("docs/tutorial.md", text);

test("the tutorial leads from an empty folder to a scheduled deployment", async () => {
  const cwd = project(join(temporaryFolder(), "shop"), {
    "jobs/top-customers.ts": step("export default defineJob"),
    "jobs/top-customers.test.ts": step("createTestContext"),
  });
  // In place of the installs, whose own test is install.test.ts.
  mkdirSync(join(cwd, "node_modules/.bin"));
  const links = {
    vitest: "node_modules/vitest",
    "@types": "node_modules/@types",
    ".bin/lambent": CLI,
    ".bin/vitest": "node_modules/vitest/vitest.mjs",
  };
  for (const [name, target] of Object.entries(links)) symlinkSync(resolve(target), join(cwd, "node_modules", name));
  const shell = async (script: string) => {
    const { code, stdout, stderr } = await start("bash", ["-ec", script], { cwd }).ended;
    expect(code, stdout + stderr).toBe(0);
    return stdout;
  };
  const edit = (file: string, old: RegExp, text: string) =>
    writeFileSync(join(cwd, file), readFileSync(join(cwd, file), "utf8").replace(old, text));

  await shell(step("mkdir"));
  const top = JSON.parse(step('[{ "customer"'));
  expect(JSON.parse(await shell(step("lambent run")))).toEqual(top);
  expect(readdirSync(join(cwd, "data/spending"))).toContain("_SUCCESS");
  expect(await shell(step("lambent explain"))).toContain("shuffle by hash for reduceByKey at top-customers.ts:9");
  expect(await shell(step("npx vitest"))).toContain("2 passed");
  const server = await devServer(join(cwd, "jobs"));
  expect(await server.result(await server.submit("top-customers", { folder: join(cwd, "data") }))).toEqual(top);

  edit("jobs/top-customers.ts", /^ {2}params.*\n/m, `$&${step("schedules")}`);
  edit("sst.config.ts", /^ *read: .*\n.*\n/m, step("read: ["));
  await shell(`node ${resolve("node_modules/typescript/bin/tsc")}`);
  const stack = await evaluate(cwd, join(cwd, ".sst"));
  expect(stack.all("Schedule").map(({ inputs }) => inputs.scheduleExpression)).toContain("cron(0 3 * * ? *)");
  expect(JSON.stringify(stack.all("Role"))).toContain("my-shop/spending/*");
});
