import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { sha256 } from "../../base/codec/sha256.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { cacheFolder } from "../../base/workspace/cache-folder.ts";
import { cached } from "./cache.ts";
import { archiveClasses } from "./class-archive.ts";
import { mirror, readDistribution, stampOf } from "./distribution.ts";
import { fetchDistribution, type Platform, THIS_MACHINE } from "./download.ts";
import { findJava, type Java, javaTool } from "./java.ts";
import launcher from "./Launcher.java";
import { fetchTarget } from "./maven.ts";
import { nativeFolder } from "./node-settings.ts";
import { runProgram } from "./programs.ts";
import { checkChoice, parseTarget, type RuntimeChoice, type Target, targetName } from "./targets.ts";

/** All that it takes to start a node. */
export interface Runtime {
  target: Target;
  java: Java;
  /** Holds `launcher.jar`, `lib/`, `modules/`, `plugins/` and `config/`. Nodes share it, and only read it. */
  home: string;
  /** The names of its modules and plugins. */
  modules: string[];
  /** Whether it has native zstd, without which `best_compression` hangs in Elasticsearch. */
  hasNativeCodecs: boolean;
  /** A class-data archive, which only this Java can use. */
  archive?: string;
}

/** The runtime on this machine. Its first use takes some seconds, and says so to `log`. */
export async function openRuntime(choice: RuntimeChoice = {}, log?: (line: string) => void): Promise<Runtime> {
  const runtime = await installRuntime(choice, log);
  const { home, java } = runtime;
  const classes = await cached(`${home}-classes-${digest(java.home, java.version)}`, (draft) =>
    archiveClasses(runtime, join(draft, "classes.jsa")),
  );
  return { ...runtime, archive: join(classes, "classes.jsa") };
}

/** The folder of the distribution that the choice stands for, downloaded if need be. The minimal one has none. */
export async function distributionOf(
  { target, esHome, distribution }: RuntimeChoice,
  platform: Platform,
  log?: (line: string) => void,
): Promise<string | undefined> {
  return distribution === "full" ? fetchDistribution(parseTarget(target, distribution), platform, log) : esHome;
}

/** The same as `openRuntime`, less the class-data archive. For another `platform`, its Java is still this machine's. */
export async function installRuntime(
  choice: RuntimeChoice,
  log?: (line: string) => void,
  platform = THIS_MACHINE,
): Promise<Runtime> {
  checkChoice(choice);
  const unpacked = await distributionOf(choice, platform, log);
  const own = unpacked === undefined ? undefined : readDistribution(unpacked);
  const target = own?.target ?? parseTarget(choice.target);
  const name = targetName(target);
  if (
    own &&
    choice.target !== undefined &&
    !`${name}.`.replace("@", ".").startsWith(`${choice.target.replace("@", ".")}.`)
  ) {
    throw new LambentError("usage", `The target is ${choice.target}, but ${own.folder} holds ${name}. Give only one.`);
  }
  const java = findJava(target, await distributionOf(choice, THIS_MACHINE, log));
  const folder = join(
    cacheFolder("search"),
    `${target.product}-${target.version}-${digest(launcher, own ? stampOf(own) : "")}`,
  );
  const home = await cached(folder, async (draft) => {
    log?.(
      own
        ? `Preparing ${name} from ${own.folder}.`
        : `Fetching ${name} with Maven, once, into ${cacheFolder("search")}.`,
    );
    if (own) mirror(own, draft);
    else await fetchTarget(target, java, draft);
    for (const part of ["plugins", "config"]) mkdirSync(join(draft, part), { recursive: true });
    await compileLauncher(java, draft);
  });
  return runtimeAt(home, target, java);
}

export function runtimeAt(home: string, target: Target, java: Java): Runtime {
  const modules = ["modules", "plugins"].flatMap((part) => readdirSync(join(home, part)));
  return {
    target,
    java,
    home,
    modules,
    hasNativeCodecs: target.product === "opensearch" || existsSync(nativeFolder(home)),
  };
}

async function compileLauncher(java: Java, home: string): Promise<void> {
  const work = join(home, "launcher");
  mkdirSync(work);
  writeFileSync(join(work, "Launcher.java"), launcher);
  await runProgram(javaTool(java, "javac"), ["-source", "17", "-target", "17", "-nowarn", "Launcher.java"], work);
  await runProgram(javaTool(java, "jar"), ["cf", join(home, "launcher.jar"), "Launcher.class"], work);
  rmSync(work, { recursive: true });
}

export function digest(...parts: string[]): string {
  return sha256(parts.join("\0"), 10);
}
