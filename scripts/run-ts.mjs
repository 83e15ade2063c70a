// Runs one of the project's TypeScript programs, which Node 20 cannot do by itself: run-ts.mjs FILE [ARGUMENT…]
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { build } from "esbuild";

const [file] = process.argv.splice(2, 1);
// One level below the root, like the sources that look for ../dist.
const outfile = resolve(".cache", `${file.replace(/\W/g, "-")}.mjs`);
await build({
  entryPoints: [file],
  outfile,
  loader: { ".java": "text" },
  bundle: true,
  format: "esm",
  platform: "node",
  packages: "external",
});
await import(pathToFileURL(outfile).href);
