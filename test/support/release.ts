import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { TestContext } from "vitest";
import { CACHE } from "../../scripts/python.ts";

/** Builds a release from this repository's history, once, and answers its command. With no history the test is skipped. */
export function releasedCli(context: TestContext, commit: string): string {
  const folder = join(CACHE, "releases", commit);
  if (!existsSync(join(folder, "built"))) {
    const { status, stdout } = spawnSync("git", ["archive", commit], { maxBuffer: 1 << 28 });
    if (status !== 0) context.skip(`the commit ${commit} is not in this copy's history`);
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    execFileSync("tar", ["-x"], { cwd: folder, input: stdout });
    symlinkSync(resolve("node_modules"), join(folder, "node_modules"));
    execFileSync(process.execPath, ["scripts/build.mjs"], { cwd: folder });
    writeFileSync(join(folder, "built"), "");
  }
  return join(folder, "dist/cli.js");
}
