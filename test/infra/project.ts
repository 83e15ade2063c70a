import { spawnSync } from "node:child_process";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect } from "vitest";
import { CLI } from "../support/command.ts";

/** What `lambent init` makes in `root`, with Lambent installed and these files written over it. */
export function project(root: string, files: Record<string, string> = {}): string {
  expect(spawnSync(process.execPath, [CLI, "init", root]).status).toBe(0);
  mkdirSync(join(root, "node_modules"));
  symlinkSync(resolve("."), join(root, "node_modules/lambent"));
  symlinkSync(resolve("node_modules/sst"), join(root, "node_modules/sst"));
  for (const [file, content] of Object.entries(files)) writeFileSync(join(root, file), content);
  return root;
}
