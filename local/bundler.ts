import { readFile, stat } from "node:fs/promises";
import { createRequire, isBuiltin } from "node:module";
import { dirname, extname, join, relative, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import type { BuildFailure, Loader, Message, Plugin } from "esbuild";
import { sha256 } from "../core/codec/sha256.ts";
import { JobError } from "../core/errors/failure.ts";
import { LambentError } from "../core/errors/lambent-error.ts";
import type { StoredBundle } from "../core/job/bundle.ts";
import { toBytes } from "../core/job/records.ts";
import { JOB_FORMAT } from "../core/job/spec.ts";

export interface BuiltBundle {
  hash: string;
  bytes: Uint8Array;
}

type Esbuild = typeof import("esbuild");

/** Far above a job with large dependencies, and small enough for every cold worker to fetch. */
const MAX_BUNDLE_BYTES = 128 << 20;
const OWN_LOCATION = /\bimport\.meta\b|\b__(dir|file)name\b/;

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
  const esbuild = loadEsbuild();
  const built = await esbuild
    .build({
      stdin: {
        contents: `import * as all from ${JSON.stringify(specifier)}; __exportJob(all);`,
        resolveDir: folder,
        sourcefile: "lambent:entry",
      },
      absWorkingDir: process.cwd(),
      outfile: "job.js",
      bundle: true,
      write: false,
      // With every import bundled this is a plain script, and only this format allows a top-level await.
      format: "esm",
      platform: "node",
      target: "node20",
      sourcemap: "external",
      logLevel: "silent",
      define: locationOf(resolve(folder, specifier)),
      plugins: [hostModules, ownLocations(esbuild)],
    })
    .catch((error: BuildFailure) => Promise.reject(error.errors?.length ? buildError(error.errors[0]) : error));

  const text = (extension: string): string =>
    built.outputFiles.find(({ path }) => path.endsWith(extension))?.text ?? "";
  const stored: StoredBundle = {
    version: JOB_FORMAT,
    entry: name,
    code: text(".js"),
    map: text(".map"),
  };
  const bytes = toBytes(stored);
  if (bytes.length > MAX_BUNDLE_BYTES) {
    throw new LambentError(
      "limit",
      `${name} and its imports come to more than 128 MB. Read data from files rather than importing it.`,
    );
  }
  return { hash: sha256(bytes), bytes };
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

/** Keeps `import.meta.url` and `__dirname` true for each of the user's files, although they all become one. */
function ownLocations(esbuild: Esbuild): Plugin {
  return {
    name: "own-locations",
    setup(build) {
      build.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: "file" }, async ({ path }) => {
        const source = await readFile(path, "utf8");
        if (!OWN_LOCATION.test(source)) return undefined;
        const loader = extname(path).replace(/^\.[cm]?/, "") as Loader;
        const options = { loader, define: locationOf(path), sourcemap: "inline", sourcefile: path } as const;
        // A file that does not parse is left to the bundler, which reports where.
        const transformed = await esbuild.transform(source, options).catch(() => undefined);
        return transformed && { contents: transformed.code, loader: "js" };
      });
    },
  };
}

function locationOf(file: string): Record<string, string> {
  const meta = { url: pathToFileURL(file).href, dirname: dirname(file), filename: file };
  const values = { __dirname: meta.dirname, __filename: file, "import.meta": meta };
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, JSON.stringify(value)]));
}

export function buildError({ text, location }: Message): JobError {
  const unresolved = text.startsWith("Could not resolve");
  const remedy = /^Could not resolve "[./]/.test(text)
    ? " Check the path."
    : " Install it beside the job, with npm install.";
  const message = unresolved
    ? `${text}.${remedy}`
    : text.includes('".node" files')
      ? `${text}. A native add-on cannot be bundled: use a JavaScript or WebAssembly package.`
      : `Syntax error: ${text}.`;
  const frames = location
    ? [
        {
          file: location.file,
          line: location.line,
          column: location.column + 1,
          excerpt: location.lineText.trim().slice(0, 200),
        },
      ]
    : [];
  return new JobError({ name: "SyntaxError", code: "invalid", message, frames });
}
