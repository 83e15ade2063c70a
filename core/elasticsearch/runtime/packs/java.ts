import { copyFileSync, existsSync, mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import { filesBelow } from "../distribution.ts";
import { type Java, javaAt, javaTool, suitableJavas } from "../java.ts";
import { runProgram } from "../programs.ts";
import { leastJava, type Target, targetName } from "../targets.ts";

export interface PackJava extends Java {
  /** As Node names it. */
  arch: string;
}

/** What the pinned jars use. A user's own distribution may use any, so it gets a whole runtime. */
const MODULES = [
  ..."base logging management naming sql xml desktop instrument".split(" ").map((name) => `java.${name}`),
  ..."management unsupported net incubator.vector zipfs crypto.ec localedata".split(" ").map((name) => `jdk.${name}`),
];
/** Amazon Linux 2023 has glibc 2.34. */
const LAMBDA_GLIBC = 34;
const ELF_MACHINES: Record<number, string> = { 62: "x64", 183: "arm64" };

/** A Java that runs on Lambda: the one in `folder`, or else the newest on this machine. */
export function javaForLambda(target: Target, folder?: string, distribution?: string): PackJava {
  const candidates = folder === undefined ? suitableJavas(target, distribution) : [javaAt(folder)];
  const verdicts = candidates
    .toSorted((a, b) => (b?.major ?? 0) - (a?.major ?? 0))
    .map((java) => (java ? inspect(java, target) : `${folder} holds no Java`));
  const fit = verdicts.find((verdict) => typeof verdict !== "string");
  if (fit) return fit;
  throw new LambentError(
    "invalid",
    `The pack needs a Java that runs on Lambda, but ${[...new Set(verdicts)].join("; ")}. Unpack a Temurin or Corretto ` +
      `build of version ${leastJava(target)} or later for Linux, in the builder's architecture, and give it with --java.`,
  );
}

function inspect(java: Java, target: Target): PackJava | string {
  if (java.major < leastJava(target)) return `${java.home} is too old for ${targetName(target)}`;
  const library = join(java.home, "lib/server/libjvm.so");
  const code = existsSync(library) ? readFileSync(library) : undefined;
  const arch = code && ELF_MACHINES[code.readUInt16LE(18)];
  if (!code || !arch) return `${java.home} is not for Linux on x86_64 or arm64`;
  const needs = [...code.toString("latin1").matchAll(/GLIBC_2\.(\d+)/g)].map(([, minor]) => Number(minor));
  if (needs.length === 0 || Math.max(...needs) > LAMBDA_GLIBC)
    return `${java.home} needs another C library than Lambda's`;
  return { ...java, arch };
}

/** Puts a runtime in `folder`: cut down by jlink if this machine can run that, and otherwise copied. */
export async function layOutJava(java: PackJava, folder: string, whole: boolean): Promise<void> {
  const jlink = javaTool(java, "jlink");
  if (!whole && process.platform === "linux" && java.arch === process.arch && existsSync(jlink)) {
    const args = [
      "-J-XX:TieredStopAtLevel=1",
      "--add-modules",
      MODULES.join(),
      "--no-header-files",
      "--no-man-pages",
      "--output",
      folder,
    ];
    // Some builds come without what jlink needs.
    const linked = await runProgram(jlink, args, dirname(folder)).then(
      () => true,
      () => false,
    );
    if (linked) return;
  }
  const files = ["bin/java", "release", "conf", "legal", "lib"].flatMap((part) => filesBelow(java.home, part));
  for (const file of files.filter((name) => !/(src\.zip|ct\.sym|\.jsa)$/.test(name))) {
    mkdirSync(dirname(join(folder, file)), { recursive: true });
    copyFileSync(join(java.home, file), join(folder, file));
  }
}
