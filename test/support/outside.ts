import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import type { TestContext } from "vitest";
import { hasProgram, pythonPackage, SPARK_VERSION, WRITERS } from "../../scripts/python.ts";

/** A folder of public test data that is kept beside the project. Without it the test is skipped. */
export function outsideData(context: TestContext, name: string): string {
  const folder = resolve("../shared/data", name);
  if (!existsSync(folder)) context.skip(`../shared/data/${name} is not here`);
  return folder;
}

/** Runs a script in a Python that has pyarrow, pandas and the other writers, and parses the JSON that it prints. */
export function withWriters(context: TestContext, script: string, ...args: string[]): unknown {
  return python(context, WRITERS, script, args);
}

/** The same, in a Python that has Spark. */
export function withSpark(context: TestContext, script: string, ...args: string[]): unknown {
  if (!hasProgram("java", "-version")) context.skip("java is not on the PATH");
  return python(context, [`pyspark==${SPARK_VERSION}`], script, args);
}

/** Without Python the test is skipped. */
function python(context: TestContext, packages: string[], script: string, args: string[]): unknown {
  if (!hasProgram("python3")) context.skip("python3 is not on the PATH");
  const program = join(pythonPackage(...packages), "bin", "python");
  const options = { encoding: "utf8", maxBuffer: 1 << 28, stdio: "pipe" } as const;
  return JSON.parse(execFileSync(program, ["-B", script, ...args], options));
}
