import { readFile } from "node:fs/promises";
import { join } from "node:path";
import type { Plugin } from "esbuild";
import { DIST } from "../installation.ts";

const NAMESPACE = "lambent-connector";

/**
 * Lambent's own connectors go into the bundle of a job that imports them. They come from this installation, since a job
 * may lie where there are no packages. So does what they import, unless the job has its own `pg`.
 */
export const connectors: Plugin = {
  name: "connectors",
  setup(build) {
    build.onResolve({ filter: /^lambent\/(postgres|dynamodb)$/ }, ({ path, resolveDir }) => ({
      path: path.slice("lambent/".length),
      namespace: NAMESPACE,
      pluginData: resolveDir,
    }));
    build.onLoad({ filter: /^/, namespace: NAMESPACE }, async ({ path, pluginData }) => ({
      contents: await readFile(join(DIST, `${path}.js`)),
      resolveDir: DIST,
      pluginData,
    }));
    build.onResolve({ filter: /^pg$/, namespace: NAMESPACE }, async ({ path, kind, pluginData }) => {
      for (const resolveDir of [pluginData, process.cwd(), DIST]) {
        const found = await build.resolve(path, { kind, resolveDir });
        if (found.errors.length === 0) return { path: found.path };
      }
      return { errors: [{ text: 'Could not resolve "pg", which lambent/postgres needs' }] };
    });
  },
};
