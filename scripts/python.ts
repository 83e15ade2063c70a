import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";

/** Where tools and generated inputs are kept between runs. Tests and benchmarks run from the project's root. */
export const CACHE = resolve(".cache");

export const PYARROW = "pyarrow==26.0.1";

export function hasProgram(name: string, flag = "--version"): boolean {
  return spawnSync(name, [flag], { stdio: "ignore" }).status === 0;
}

/** Installs a pinned package, such as `pyspark==4.3.0`, in an environment of its own, and answers that folder. */
export function pythonPackage(requirement: string): string {
  const folder = join(CACHE, "python", requirement.replace("==", "-"));
  const done = join(folder, "installed");
  if (existsSync(done)) return folder;
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  console.error(`Installing ${requirement}…`);
  execFileSync("python3", ["-m", "venv", folder], { stdio: ["ignore", 2, 2] });
  const install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", requirement];
  execFileSync(join(folder, "bin", "python"), install, { stdio: ["ignore", 2, 2] });
  writeFileSync(done, "");
  return folder;
}
