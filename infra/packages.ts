import { execFileSync } from "node:child_process";
import {
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { sha256 } from "../core/base/codec/sha256.ts";

export type Architecture = "x86_64" | "arm64";

/** As npm names them, and as an ELF header does. */
export const CPUS = { x86_64: "x64", arm64: "arm64" } as const;
const ELF_MACHINES = { x86_64: 62, arm64: 183 };
const MAX_UNZIPPED_BYTES = 250 << 20;

/** The folder of a package, as `dependent` would find it. */
export function installed(name: string, dependent: string): string | undefined {
  const places = createRequire(join(dependent, "package.json")).resolve.paths(name) ?? [];
  const folder = places.map((place) => join(place, name)).find((each) => existsSync(join(each, "package.json")));
  return folder && realpathSync(folder);
}

export function versionIn(folder: string): string {
  return JSON.parse(readFileSync(join(folder, "package.json"), "utf8")).version;
}

/** Has npm install `name@version`s for Lambda's platform, once, in a folder below `cache`. Answers its node_modules. */
export function fetchForLambda(specs: string[], architecture: Architecture, cache: string): string {
  const prefix = join(cache, `packages-${sha256([architecture, ...specs].join(), 12)}`);
  const [modules, done] = [join(prefix, "node_modules"), join(prefix, "done")];
  if (existsSync(done)) return modules;
  rmSync(prefix, { recursive: true, force: true });
  mkdirSync(prefix, { recursive: true });
  const cpu = CPUS[architecture];
  const platform = ["--os=linux", `--cpu=${cpu}`, "--libc=glibc"];
  // A package that is itself for one platform is refused without this, and with it npm would take every platform's.
  const force = specs.some((spec) => spec.includes(`linux-${cpu}@`)) ? ["--force"] : [];
  // These tell an install script which binary to download.
  const env = {
    ...process.env,
    npm_config_platform: "linux",
    npm_config_arch: cpu,
    npm_config_target_arch: cpu,
    npm_config_target: "24.0.0",
  };
  const args = [
    "install",
    "--prefix",
    ".",
    "--no-save",
    "--no-bin-links",
    "--no-audit",
    ...platform,
    ...force,
    ...specs,
  ];
  try {
    execFileSync("npm", args, { cwd: prefix, env, stdio: "pipe", shell: process.platform === "win32" });
  } catch (cause) {
    throw new Error(
      `Lambent's functions need ${specs.join(", ")} for Linux on ${architecture}, and npm could not install that.`,
      { cause },
    );
  }
  writeFileSync(done, "");
  return modules;
}

/** Puts the packages of `install` beside a handler, at the versions that the project in `root` has. */
export function addPackages(
  bundle: string,
  names: string[],
  architecture: Architecture,
  root: string,
  cache: string,
): void {
  if (names.length === 0) return;
  const specs = names.map((name) => {
    const folder = installed(name, root);
    if (folder) return `${name}@${versionIn(folder)}`;
    throw new Error(`Lambent's \`install\` lists ${name}, which the project does not have. Run npm install ${name}.`);
  });
  const modules = fetchForLambda(specs, architecture, cache);
  const addOns = filesIn(modules).filter((file) => file.endsWith(".node"));
  if (addOns.length > 0 && !addOns.some((file) => isFor(architecture, readFileSync(file)))) {
    const remedy = `It has no prebuilt binary for Linux on ${architecture}, so deploy from such a machine.`;
    throw new Error(`Lambent's \`install\` gave only add-ons for another platform, such as ${addOns[0]}. ${remedy}`);
  }
  cpSync(modules, join(bundle, "node_modules"), { recursive: true, dereference: true });
  const size = filesIn(bundle).reduce((total, file) => total + statSync(file).size, 0);
  if (size <= MAX_UNZIPPED_BYTES) return;
  throw new Error(
    `With \`install\`, a function of Lambent's has ${size >> 20} MB, and Lambda takes 250. List fewer packages.`,
  );
}

function filesIn(folder: string): string[] {
  const all = (readdirSync(folder, { recursive: true }) as string[]).map((name) => join(folder, name));
  return all.filter((file) => statSync(file).isFile());
}

function isFor(architecture: Architecture, code: Buffer): boolean {
  return code.toString("latin1", 1, 4) === "ELF" && code.readUInt16LE(18) === ELF_MACHINES[architecture];
}
