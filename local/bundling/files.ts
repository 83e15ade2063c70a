/* How each file gets into a bundle, or is left out of it. */

import { readFile } from "node:fs/promises";
import { dirname, extname, relative, sep } from "node:path";
import { pathToFileURL } from "node:url";
import type { Loader, OnLoadResult, Plugin } from "esbuild";
import { isInstalled, needsAddOn, type Packages } from "./packages.ts";

const OWN_LOCATION = /\bimport\.meta\b|\b__(dir|file)name\b/;
/** Such a file would get a second copy of its own package from the disk. */
const LOADS_OWN_MODULES = /\brequire\((?!\s*["'])[^;\n]*\b__dirname\b/;
const IS_MODULE = /^\s*(import\s*[\w{*"']|export\s)/m;
const EXTERNAL = "lambent-external";

/** Why each package, by its name, is loaded from node_modules and not bundled. */
export type Externals = Map<string, string>;

/** It adds to `externals` those that it finds. If `late` is then called, the build has bundled part of one. */
export function jobFiles(
  esbuild: typeof import("esbuild"),
  packages: Packages,
  externals: Externals,
  late: () => void,
): Plugin {
  const entered = new Set<string>();
  const loading = (path: string, why: string): string => {
    const { name = relative(".", path), root = dirname(path) } = (isInstalled(path) && packages.of(path)) || {};
    const inside = relative(root, path).split(sep).join("/");
    return `module.exports = __lambent.external(${JSON.stringify({ name, inside, file: path, why })});`;
  };

  const leftOut = (path: string, source: string): OnLoadResult | undefined => {
    const found = packages.of(path);
    if (!found) return undefined;
    const isEntry = !entered.has(found.root);
    entered.add(found.root);
    if (isInstalled(path) && !externals.has(found.name)) {
      if (isEntry && needsAddOn(found, source)) externals.set(found.name, "has a native add-on");
      else if (LOADS_OWN_MODULES.test(source)) externals.set(found.name, "loads its own files as it runs");
      if (externals.has(found.name) && !isEntry) late();
    }
    const why = externals.get(found.name);
    if (why === undefined) return undefined;
    if (!IS_MODULE.test(source) || path.endsWith(".cjs")) return { contents: loading(path, why), loader: "js" };
    // Its names are known only once it is loaded, which the bundler allows of CommonJS alone.
    const inner = JSON.stringify(`${EXTERNAL}:${path}`);
    return { contents: `export * from ${inner}; export default require(${inner}).default;`, pluginData: why };
  };

  return {
    name: "job-files",
    setup(build) {
      build.onResolve({ filter: new RegExp(`^${EXTERNAL}:`) }, ({ path, pluginData }) => ({
        // Without its own extension, by which the bundler would take it for a module.
        path: `${path.slice(EXTERNAL.length + 1)}.cjs`,
        namespace: EXTERNAL,
        pluginData,
      }));
      build.onLoad({ filter: /^/, namespace: EXTERNAL }, ({ path, pluginData }) => ({
        contents: loading(path.slice(0, -".cjs".length), pluginData),
      }));
      build.onLoad({ filter: /\.node$/, namespace: "file" }, ({ path }) => ({
        contents: loading(path, "is a native add-on"),
      }));
      build.onLoad({ filter: /\.[cm]?[jt]sx?$/, namespace: "file" }, async ({ path }) => {
        const source = await readFile(path, "utf8");
        return leftOut(path, source) ?? (OWN_LOCATION.test(source) ? located(esbuild, path, source) : undefined);
      });
    },
  };
}

/** Keeps `import.meta.url` and `__dirname` true for each file, although they all become one. */
async function located(
  esbuild: typeof import("esbuild"),
  path: string,
  source: string,
): Promise<OnLoadResult | undefined> {
  const loader = extname(path).replace(/^\.[cm]?/, "") as Loader;
  const options = { loader, define: locationOf(path), sourcemap: "inline", sourcefile: path } as const;
  // A file that does not parse is left to the bundler, which reports where.
  const transformed = await esbuild.transform(source, options).catch(() => undefined);
  return transformed && { contents: transformed.code, loader: "js" };
}

export function locationOf(file: string): Record<string, string> {
  const meta = { url: pathToFileURL(file).href, dirname: dirname(file), filename: file };
  const values = { __dirname: meta.dirname, __filename: file, "import.meta": meta };
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, JSON.stringify(value)]));
}
