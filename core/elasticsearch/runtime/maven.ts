import { mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { type Java, javaTool } from "./java.ts";
import { onPath, runProgram } from "./programs.ts";
import { type Target, targetName } from "./targets.ts";

const COPY = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies";
/** The parts of OpenSearch's zip that are large, and that no mapping needs. */
const NEEDLESS = ["lib/tools", "modules/ingest-geoip", "modules/transport-grpc"];

/** Lays out `lib/` and `modules/` in `home`, from whatever repository the user's Maven is set up for. */
export async function fetchTarget(target: Target, java: Java, home: string): Promise<void> {
  const work = join(home, "maven");
  mkdirSync(work);
  await (target.product === "elasticsearch" ? elasticsearch : opensearch)(target, java, work, home);
  rmSync(work, { recursive: true });
}

async function elasticsearch(target: Target, java: Java, work: string, home: string): Promise<void> {
  await maven(target, java, work, ["org.elasticsearch:elasticsearch", "org.elasticsearch.plugin:transport-netty4"]);
  const lib = join(home, "lib");
  const netty = addModule(home, target, "transport-netty4", "org.elasticsearch.transport.netty4.Netty4Plugin");
  mkdirSync(lib);
  for (const jar of readdirSync(join(work, "jars"))) {
    renameSync(join(work, "jars", jar), join(/netty|ssl-config/.test(jar) ? netty : lib, jar));
  }
}

async function opensearch(target: Target, java: Java, work: string, home: string): Promise<void> {
  // From version 3 the zip has the analyzers, among all the other modules.
  const lacksAnalyzers = target.version.startsWith("2.");
  const artifacts = [
    "org.opensearch.distribution.integ-test-zip:opensearch:zip",
    ...(lacksAnalyzers ? ["org.opensearch.plugin:analysis-common"] : []),
  ];
  await maven(target, java, work, artifacts, "<exclusion><groupId>*</groupId><artifactId>*</artifactId></exclusion>");
  const unpacked = `opensearch-${target.version}`;
  await runProgram(javaTool(java, "jar"), ["xf", join("jars", `${unpacked}.zip`)], work);
  for (const part of NEEDLESS) rmSync(join(work, unpacked, part), { recursive: true, force: true });
  for (const name of ["lib", "modules"]) renameSync(join(work, unpacked, name), join(home, name));
  if (!lacksAnalyzers) return;
  const analysis = addModule(home, target, "analysis-common", "org.opensearch.analysis.common.CommonAnalysisPlugin");
  const jar = `analysis-common-${target.version}.jar`;
  renameSync(join(work, "jars", jar), join(analysis, jar));
}

function addModule(home: string, { product, version }: Target, name: string, classname: string): string {
  const folder = join(home, "modules", name);
  const descriptor = {
    name,
    description: name,
    classname,
    version,
    [`${product}.version`]: version,
    "java.version": 17,
  };
  mkdirSync(folder, { recursive: true });
  const lines = Object.entries(descriptor).map(([key, value]) => `${key}=${value}\n`);
  writeFileSync(join(folder, "plugin-descriptor.properties"), lines.join(""));
  return folder;
}

/** Copies `group:artifact[:type]` at the target's version into `work/jars`. */
async function maven(target: Target, java: Java, work: string, artifacts: string[], exclusions = ""): Promise<void> {
  const name = targetName(target);
  const mvn = onPath("mvn");
  if (!mvn) {
    const remedy =
      "Install it (apt install maven, brew install maven), or add --distribution full, which needs neither it nor Java.";
    throw new LambentError(
      "invalid",
      `The first use of ${name} fetches it with Maven, and mvn is not on the PATH. ${remedy}`,
    );
  }
  const dependencies = artifacts.map((each) => {
    const [group, artifact, type = "jar"] = each.split(":");
    return `<dependency><groupId>${group}</groupId><artifactId>${artifact}</artifactId><version>${target.version}</version>
      <type>${type}</type><exclusions>${exclusions}</exclusions></dependency>`;
  });
  writeFileSync(
    join(work, "pom.xml"),
    `<project><modelVersion>4.0.0</modelVersion><groupId>lambent</groupId><artifactId>node</artifactId>
      <version>1</version><packaging>pom</packaging><dependencies>${dependencies.join("")}</dependencies></project>`,
  );
  const args = [
    "--batch-mode",
    "--quiet",
    "--strict-checksums",
    COPY,
    "-DoutputDirectory=jars",
    "-DincludeScope=runtime",
  ];
  const env = { JAVA_HOME: java.home, MAVEN_OPTS: `-XX:TieredStopAtLevel=1 ${process.env.MAVEN_OPTS ?? ""}` };
  await runProgram(mvn, args, work, env).catch(({ message }: Error) => {
    const why = (/\[ERROR\] (.+)/.exec(message)?.[1] ?? message).replace(/\/\/[^/@\s]+@/g, "//").slice(0, 600);
    const remedy = "Check the version and Maven's settings, or add --distribution full.";
    throw new LambentError("invalid", `Maven could not fetch ${name}: ${why}\n${remedy}`);
  });
}
