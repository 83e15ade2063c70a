import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { sha256 } from "../../core/base/codec/sha256.ts";
import { CACHE } from "../../scripts/python.ts";
import { type FileContents, jobFile } from "./temporary.ts";

/** Installs what test/packages lists, once, and answers its node_modules. */
function installed(): string {
  const folder = join(CACHE, "packages", sha256(readFileSync("test/packages/package-lock.json"), 12));
  if (!existsSync(folder)) {
    mkdirSync(dirname(folder), { recursive: true });
    const draft = mkdtempSync(`${folder}-`);
    cpSync("test/packages", draft, { recursive: true });
    const flags = ["--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"];
    execFileSync("npm", ["ci", ...flags], { cwd: draft, stdio: ["ignore", "ignore", 2] });
    // Another test file may have got there first.
    if (existsSync(folder)) rmSync(draft, { recursive: true });
    else renameSync(draft, folder);
  }
  return join(folder, "node_modules");
}

/** `jobFile`, in a project that has those packages. */
export function jobWithPackages(body: string, top: string, beside: FileContents = {}): string {
  const file = jobFile(body, top, beside);
  symlinkSync(installed(), join(dirname(file), "node_modules"));
  return file;
}
