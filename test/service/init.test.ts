import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { lambent, start } from "../support/command.ts";
import { temporaryFolder } from "../support/temporary.ts";

test("init keeps the files that exist, and says what they need", async () => {
  const cwd = temporaryFolder({ "package.json": "{}" });
  expect((await lambent(["init"], { cwd })).stderr).toMatch(
    /Kept +package.json[\s\S]*Wrote sst.config.ts[\s\S]*needs lambent and sst/,
  );
  expect(readFileSync(join(cwd, "package.json"), "utf8")).toBe("{}");
});

test("a project made by an installed copy, which has no sources, can install that copy", async () => {
  const cwd = temporaryFolder();
  const copy = join(cwd, "lambent");
  mkdirSync(copy);
  const { files } = JSON.parse(readFileSync("package.json", "utf8"));
  for (const path of [...files, "package.json"]) cpSync(path, join(copy, path), { recursive: true });
  symlinkSync(resolve("node_modules"), join(copy, "node_modules"));
  await start(process.execPath, [join(copy, "dist/cli.js"), "init", "project"], { cwd }).ended;

  const project = { cwd: join(cwd, "project") };
  const install = await start(
    "npm",
    ["install", "--omit=dev", "--prefer-offline", "--no-audit", "--no-update-notifier"],
    project,
  ).ended;
  expect(install.code, install.stderr).toBe(0);
  const { stdout } = await start(join(project.cwd, "node_modules/.bin/lambent"), ["run", "jobs/pi.ts"], project).ended;
  expect(Number(stdout)).toBeCloseTo(Math.PI, 1);
});
