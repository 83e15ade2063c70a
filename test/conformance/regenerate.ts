// Has real Spark answer the cases in spark/, and writes answers.json. It needs Java 17 and Python:
//   node scripts/run-ts.mjs test/conformance/regenerate.ts
import { execFileSync } from "node:child_process";
import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { sparkCommand } from "../../scripts/spark.ts";

const here = resolve("test/conformance");
const sources = readdirSync(join(here, "spark")).map((name) => join(here, "spark", name));
const [java, ...args] = sparkCommand(sources, "Answers");
const cwd = mkdtempSync(join(tmpdir(), "lambent-conformance-"));
try {
  const env = { ...process.env, SPARK_LOCAL_IP: "127.0.0.1" };
  const answers = join(here, "answers.json");
  writeFileSync(answers, execFileSync(java, args, { cwd, env, stdio: ["ignore", "pipe", 2] }));
  execFileSync("npx", ["biome", "format", "--write", answers], { stdio: "inherit" });
} finally {
  rmSync(cwd, { recursive: true, force: true });
}
