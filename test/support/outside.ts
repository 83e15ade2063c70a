import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import type { TestContext } from "vitest";
import { hasProgram, PYARROW, pythonPackage } from "../../scripts/python.ts";

/** A folder of public test data that is kept beside the project. Without it the test is skipped. */
export function outsideData(context: TestContext, name: string): string {
  const folder = resolve("../shared/data", name);
  if (!existsSync(folder)) context.skip(`../shared/data/${name} is not here`);
  return folder;
}

/** Runs a script in a Python that has pyarrow, and parses the JSON that it prints. Without Python the test is skipped. */
export function withPyarrow(context: TestContext, script: string, ...args: string[]): unknown {
  if (!hasProgram("python3")) context.skip("python3 is not on the PATH");
  const python = join(pythonPackage(PYARROW), "bin", "python");
  return JSON.parse(execFileSync(python, [script, ...args], { encoding: "utf8", maxBuffer: 1 << 28 }));
}
