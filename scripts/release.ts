import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { installOnce } from "./install-once.ts";
import { CACHE } from "./python.ts";

export function hasCommit(commit: string): boolean {
  return spawnSync("git", ["cat-file", "-e", commit]).status === 0;
}

/** Builds a commit of this repository's history, once, and answers the path of its command. */
export function builtCommit(commit: string): string {
  const folder = join(CACHE, "releases", commit);
  installOnce(folder, `Lambent as of ${commit}`, () => {
    mkdirSync(folder);
    execFileSync("tar", ["-x"], {
      cwd: folder,
      input: execFileSync("git", ["archive", commit], { maxBuffer: 1 << 28 }),
    });
    symlinkSync(resolve("node_modules"), join(folder, "node_modules"));
    execFileSync(process.execPath, ["scripts/build.mjs"], { cwd: folder });
  });
  return join(folder, "dist/cli.js");
}
