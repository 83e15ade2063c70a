import { readFileSync } from "node:fs";
import { stat } from "node:fs/promises";
import { createRequire, isBuiltin } from "node:module";
import { dirname, join, relative, resolve } from "node:path";
import type { BuildFailure, Metafile, OutputFile, Plugin } from "esbuild";
import { sha256 } from "../core/base/codec/sha256.ts";
import { LambentError } from "../core/base/errors/lambent-error.ts";
import type { StoredBundle } from "../core/engine/job/bundle.ts";
import { toBytes } from "../core/engine/job/records.ts";
import { JOB_FORMAT } from "../core/engine/job/spec.ts";
import { restoreClassNames } from "./bundling/class-names.ts";
import { connectors } from "./bundling/connectors.ts";
import { buildError } from "./bundling/errors.ts";
import { type Externals, jobFiles, locationOf } from "./bundling/files.ts";
import { isInstalled, listedAsExternal, Packages } from "./bundling/packages.ts";
import { addReplayHooks, hasTopLevelAwait } from "./bundling/replay-hooks.ts";
import { packageLines, type Section, sectionsOf } from "./bundling/sections.ts";
import { withSharedShapes } from "./bundling/spreads.ts";

export interface BuiltBundle {
  hash: string;
  bytes: Uint8Array;
  /** The files that it was made from, less installed packages. */
  sources?: string[];
}

type Esbuild = typeof import("esbuild");
type Built = { outputFiles: OutputFile[]; metafile: Metafile };

/** Far above a job with large dependencies, and small enough for every cold worker to fetch. */
const MAX_BUNDLE_BYTES = 128 << 20;

/** Put off, as most commands never need it. */
export function loadEsbuild(): Esbuild {
  return createRequire(import.meta.url)("esbuild");
}

/** Bundles a job file and all that it imports. Sources are named relative to the working folder. */
export async function bundleJob(file: string): Promise<BuiltBundle> {
  const entry = resolve(file);
  if (!(await stat(entry).catch(() => undefined))?.isFile()) {
    throw new LambentError("usage", `There is no job file at ${entry}. Check the path.`);
  }
  return bundleModule(entry, dirname(entry), relative(".", entry));
}

/** Bundles whatever `specifier` names from within `folder`. `name` is for messages. */
export async function bundleModule(specifier: string, folder: string, name = specifier): Promise<BuiltBundle> {
  const packages = new Packages();
  const { outputFiles, metafile } = await build(specifier, folder, packages, externalsListedFor(folder));
  const [bundled, map] = [".js", ".map"].map((end) => outputFiles.find(({ path }) => path.endsWith(end))?.text ?? "");
  const sections = sectionsOf(bundled, metafile, folder, packages);
  const awaits = hasTopLevelAwait(bundled);
  const code = sections.map((section) => finished(section, awaits)).join("\n");
  const stored: StoredBundle = {
    version: JOB_FORMAT,
    entry: name,
    code,
    map,
    packages: packageLines(sections),
    folder: code.includes("createRequire") ? folder : undefined,
  };
  const bytes = toBytes(stored);
  if (bytes.length > MAX_BUNDLE_BYTES) {
    throw new LambentError(
      "limit",
      `${name} and its imports come to more than 128 MB. Read data from files rather than importing it.`,
    );
  }
  const sources = Object.keys(metafile.inputs)
    .map((file) => resolve(file))
    .filter((file) => !isInstalled(file));
  return { hash: sha256(bytes), bytes, sources };
}

function externalsListedFor(folder: string): Externals {
  const names = listedAsExternal(folder);
  if (Array.isArray(names) && names.every((name) => typeof name === "string"))
    return new Map(names.map((name) => [name, "is listed under lambent.external in package.json"]));
  throw new LambentError("usage", 'In package.json, lambent.external must be a list of names, such as ["sharp"].');
}

/** A package that turns out not to bundle is left out, and the build starts again. */
async function build(specifier: string, folder: string, packages: Packages, externals: Externals): Promise<Built> {
  const esbuild = loadEsbuild();
  let again = false;
  const late = (): void => {
    again = true;
  };
  try {
    const built = await esbuild.build({
      stdin: {
        contents: `import * as all from ${JSON.stringify(specifier)}; __exportJob(all);`,
        resolveDir: folder,
        sourcefile: "lambent:entry",
      },
      absWorkingDir: process.cwd(),
      outfile: "job.js",
      bundle: true,
      write: false,
      metafile: true,
      // With every import bundled this is a plain script, and only this format allows a top-level await.
      format: "esm",
      platform: "node",
      target: "node20",
      // A script has no `import()`, so one whose path is worked out as it runs becomes a `require`.
      supported: { "dynamic-import": false },
      sourcemap: "external",
      logLevel: "silent",
      define: locationOf(resolve(folder, specifier)),
      plugins: [hostModules, connectors, jobFiles(esbuild, packages, externals, late)],
    });
    if (!again) return built;
  } catch (error) {
    const { errors } = error as BuildFailure;
    if (!errors?.length) throw error;
    const files = errors.map(({ location }) => resolve(location?.file ?? "."));
    const own = files.findIndex((file) => !isInstalled(file) || /lambent(:entry|-connector:\w+)$/.test(file));
    for (const [i, file] of own < 0 ? files.entries() : []) {
      const name = packages.of(file)?.name;
      if (name === undefined || externals.has(name)) continue;
      externals.set(name, `does not bundle (${errors[i].text})`);
      late();
    }
    if (!again) throw buildError(errors[Math.max(own, 0)]);
  }
  return build(specifier, folder, packages, externals);
}

/** One file's code, as it is stored. */
function finished({ source, lines, package: owner }: Section, awaits: boolean): string {
  if (owner?.name === "") return lines.join("\n");
  const file = resolve(source);
  restoreClassNames(lines, () => readFileSync(file, "utf8"));
  // The bundler's `require` for what it could not follow knows nothing of the file that calls it.
  const beside = (): string => `__lambent.requireFrom(${JSON.stringify(file)})`;
  const code = lines.join("\n").replace(/\b__require(?=\.resolve\(|\((?!"[^"]*"\)))/g, beside);
  const isUsers = owner?.linked !== false;
  return addReplayHooks(isUsers ? withSharedShapes(code) : code, { awaits, arrows: isUsers });
}

/** Node's own modules and Lambent come from whoever runs the bundle, and so does zod unless the job has its own. */
const hostModules: Plugin = {
  name: "host-modules",
  setup(build) {
    build.onResolve({ filter: /^[a-z_][\w:/]*$/ }, ({ path, kind, resolveDir }) => {
      if (!isBuiltin(path) && path !== "lambent" && (path !== "zod" || hasOwnZod(resolveDir))) return undefined;
      return kind === "require-call" ? { path, external: true } : { path, namespace: "lambent" };
    });
    build.onLoad({ filter: /^/, namespace: "lambent" }, ({ path }) => ({
      contents: `module.exports = require(${JSON.stringify(path)});`,
    }));
  },
};

/** The very copy that Lambent uses does not count: the engine has that built in. */
function hasOwnZod(folder: string): boolean {
  try {
    return createRequire(join(folder, "job.js")).resolve("zod") !== createRequire(import.meta.url).resolve("zod");
  } catch {
    return false;
  }
}
