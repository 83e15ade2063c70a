import { execFileSync } from "node:child_process";
import { cpSync, existsSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { start } from "../support/command.ts";
import { jobFile, temporaryFolder } from "../support/temporary.ts";

const NPM = ["--prefer-offline", "--no-audit", "--no-fund", "--no-update-notifier"];
const PROGRAM = `
  import { runJob } from "lambent";
  import { createTestContext } from "lambent/testing";
  console.log(await runJob(process.argv[2]), await createTestContext().range(0, 4).sum());`;

async function succeeds(cwd: string, program: string, ...args: string[]) {
  const { code, stdout, stderr } = await start(program, args, { cwd, env: { FORCE_COLOR: undefined } }).ended;
  expect(code, stderr).toBe(0);
  return stdout.trim();
}

/** Installs Lambent in an empty folder, and uses it in each way on a job file that lies elsewhere. */
async function installAndUse(source: string) {
  const project = temporaryFolder({ "package.json": "{}", "program.mjs": PROGRAM });
  await succeeds(project, "npm", "install", ...NPM, source);
  const job = jobFile("return sc.range(0, z.number().parse(10)).map((n) => n % 3).distinct().count();");
  expect(await succeeds(project, join(project, "node_modules/.bin/lambent"), "run", job)).toBe("3");
  expect(await succeeds(project, process.execPath, "program.mjs", job)).toBe("3 6");
  expect(existsSync(join(project, "node_modules/lambent/dist/types/index.d.ts"))).toBe(true);

  const needsPg = jobFile("return postgres;", 'import { postgres } from "lambent/postgres";');
  const { stderr } = await start(join(project, "node_modules/.bin/lambent"), ["run", needsPg], { cwd: project }).ended;
  expect(stderr).toMatch(/"pg", which lambent\/postgres needs.*npm install/s);
}

/** A copy, since packing builds, and other tests are using this project's own dist/. */
function copyOfProject() {
  const copy = temporaryFolder();
  const listed = execFileSync("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], {
    encoding: "utf8",
  });
  for (const file of listed.split("\0").filter(existsSync)) cpSync(file, join(copy, file));
  return copy;
}

test("the packed package installs and runs", { timeout: 300_000 }, async () => {
  const copy = copyOfProject();
  symlinkSync(resolve("node_modules"), join(copy, "node_modules"));
  const tarball = (await succeeds(copy, "npm", "pack", "--silent")).split("\n").at(-1);
  await installAndUse(join(copy, tarball));
});

test("a git URL installs, builds and runs", { timeout: 300_000 }, async () => {
  const copy = copyOfProject();
  const git = (...args) =>
    succeeds(
      copy,
      "git",
      "-c",
      "user.name=test",
      "-c",
      "user.email=test@example.org",
      "-c",
      "commit.gpgsign=false",
      ...args,
    );
  await git("init");
  await git("add", ".");
  await git("commit", "-m", "A copy");
  await installAndUse(`git+file://${copy}`);
});
