// Builds the web console into dist/console/: a page, a script, a style sheet and an icon.
import { build } from "esbuild";

/** The console shares a few pure functions with the command, from modules whose other functions use Node's. */
const withoutNode = {
  name: "without-node",
  setup: ({ onResolve }) => onResolve({ filter: /^node:/ }, () => ({ external: true, sideEffects: false })),
};

export async function buildConsole() {
  await build({
    entryPoints: { console: "cli/console/main.tsx", index: "cli/console/index.html", icon: "cli/console/icon.svg" },
    outdir: "dist/console",
    bundle: true,
    minify: true,
    format: "esm",
    target: "es2023",
    loader: { ".html": "copy", ".svg": "copy" },
    plugins: [withoutNode],
    logLevel: "warning",
  });
}
