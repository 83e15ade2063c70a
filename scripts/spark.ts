import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { CACHE, hasProgram, pythonPackage, SPARK_VERSION } from "./python.ts";

/** What spark-submit opens up on Java 17 and later. */
const OPENED = "lang lang.invoke lang.reflect io net nio util util.concurrent util.concurrent.atomic"
  .split(" ")
  .map((name) => `java.${name}`)
  .concat("jdk.internal.ref", "sun.nio.ch", "sun.nio.cs", "sun.security.action", "sun.util.calendar");

/**
 * Compiles Scala sources against the Spark in PyPI's pyspark, which also holds a Scala compiler, and answers the
 * command that runs `main`. That is the JVM alone, without the second one that spark-submit starts first.
 */
export function sparkCommand(sources: string[], main: string, ...jarFolders: string[]): string[] {
  if (!hasProgram("java", "-version")) throw new Error("Spark needs Java 17 or later on the PATH.");
  const python = join(pythonPackage(`pyspark==${SPARK_VERSION}`), "bin", "python");
  const find = "import importlib.util as u; print(u.find_spec('pyspark').submodule_search_locations[0])";
  const jars = join(execFileSync(python, ["-c", find], { encoding: "utf8" }).trim(), "jars", "*");

  const hash = sources.reduce((sum, source) => sum.update(readFileSync(source)), createHash("sha256")).digest("hex");
  const classes = join(CACHE, "scala", hash.slice(0, 16));
  if (!existsSync(join(classes, "compiled"))) {
    mkdirSync(classes, { recursive: true });
    const compiler = ["-cp", jars, "scala.tools.nsc.Main", "-usejavacp", "-nowarn", "-d", classes, ...sources];
    execFileSync("java", compiler, { stdio: ["ignore", 2, 2] });
    writeFileSync(join(classes, "compiled"), "");
  }
  // With no appender of its own, Spark would put its default, which logs every task, in its place.
  const logging = "rootLogger = error, stderr\nappender.console.type = Console\nappender.console.name = stderr\n";
  writeFileSync(join(classes, "log4j2.properties"), `${logging}appender.console.target = SYSTEM_ERR\n`);
  return [
    "java",
    "-Xmx4g",
    ...OPENED.map((name) => `--add-opens=java.base/${name}=ALL-UNNAMED`),
    "-Dspark.ui.enabled=false",
    "-Dspark.driver.host=127.0.0.1",
    "-Dspark.driver.bindAddress=127.0.0.1",
    ...["-cp", [classes, jars, ...jarFolders.map((folder) => join(folder, "*"))].join(":"), main],
  ];
}
