import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { onPath } from "./programs.ts";
import { leastJava, type Target, targetName } from "./targets.ts";

export interface Java {
  home: string;
  /** As in 25.0.3. */
  version: string;
  major: number;
}

/** Where package managers and installers put JDKs. */
const installFolders = (): string[] => [
  "/usr/lib/jvm",
  "/usr/java",
  "/Library/Java/JavaVirtualMachines",
  join(homedir(), "Library/Java/JavaVirtualMachines"),
  join(homedir(), ".sdkman/candidates/java"),
  join(homedir(), ".jdks"),
  ...["Eclipse Adoptium", "Java", "Microsoft"].map((vendor) => join(process.env.ProgramFiles ?? "/opt", vendor)),
];

export function javaTool({ home }: Pick<Java, "home">, name: string): string {
  return join(home, "bin", process.platform === "win32" ? `${name}.exe` : name);
}

/**
 * A JDK that can run the target. LAMBENT_JAVA_HOME is taken or refused. Otherwise it is the first that fits of a
 * distribution's own, JAVA_HOME, the PATH's, and the installed ones from the newest down.
 */
export function findJava(target: Target, distribution?: string): Java {
  return suitableJavas(target, distribution)[0];
}

/** All that fit, in that order. There is at least one. */
export function suitableJavas(target: Target, distribution?: string): Java[] {
  const chosen = process.env.LAMBENT_JAVA_HOME;
  const found = (chosen ? [javaAt(chosen)] : candidates(distribution)).filter((java) => java !== undefined);
  const least = leastJava(target);
  const compiles = (java: Java): boolean => existsSync(javaTool(java, "javac"));
  const fit = found.filter((java) => java.major >= least && compiles(java));
  if (fit.length > 0) return fit;
  const names = new Set(
    found.map((java) => `Java ${java.major}${compiles(java) ? "" : " without javac"} in ${java.home}`),
  );
  const seen = names.size > 0 ? [...names].join(", ") : "no Java";
  const where = chosen ? `LAMBENT_JAVA_HOME (${chosen}) holds` : "this machine has";
  throw new LambentError(
    "invalid",
    `${targetName(target)} needs a JDK of version ${least} or later, and ${where} ${seen}. ` +
      "Install one (apt install openjdk-21-jdk-headless, brew install --cask temurin), or set LAMBENT_JAVA_HOME to its folder." +
      (distribution ? "" : " With --distribution full, a JDK comes with the download."),
  );
}

function candidates(distribution?: string): (Java | undefined)[] {
  const program = onPath("java");
  const bundled = distribution ? ["jdk", "jdk.app"].map((name) => join(distribution, name)) : [];
  const installed = installFolders()
    .flatMap((folder) => (existsSync(folder) ? readdirSync(folder).map((name) => javaAt(join(folder, name))) : []))
    .sort((a, b) => (b?.major ?? 0) - (a?.major ?? 0));
  const preferred = [...bundled, process.env.JAVA_HOME, program && dirname(dirname(program))];
  return [...preferred.map((folder) => (folder ? javaAt(folder) : undefined)), ...installed];
}

/** Reads its `release` file, which is far quicker than asking it. */
export function javaAt(folder: string): Java | undefined {
  const home = [folder, join(folder, "Contents/Home")].find((each) =>
    ["java", "java.exe"].some((name) => existsSync(join(each, "bin", name))),
  );
  if (!home || !existsSync(join(home, "release"))) return undefined;
  const version = /^JAVA_VERSION="(.+)"/m.exec(readFileSync(join(home, "release"), "utf8"))?.[1];
  if (!version) return undefined;
  return { home: realpathSync(home), version, major: Number.parseInt(version.replace(/^1\./, ""), 10) };
}
