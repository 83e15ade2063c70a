// Builds dist/: the engine as one file, the programs and entry points around it, and the type declarations.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { chmodSync, copyFileSync, cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { deflateRawSync } from "node:zlib";
import { build, transformSync } from "esbuild";
import { buildConsole } from "./build-console.mjs";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
// npm prepares a package again when a project depends on it by path, and an installed copy has no sources.
if (!existsSync("core")) process.exit();

const { version } = JSON.parse(readFileSync("package.json", "utf8"));
const common = {
  bundle: true,
  platform: "node",
  target: "node20",
  outdir: "dist",
  logLevel: "warning",
  loader: { ".java": "text" },
};
const esm = { ...common, format: "esm", chunkNames: "chunk-[hash]" };

/** An expression that runs CommonJS `code` and gives its exports. Until then the code is a comment, and no bytecode. */
function fromText(code, requires) {
  return `((holder, loaded) => {
    const code = require("node:zlib").inflateRawSync(Buffer.from(String(holder).split(/[!*]/)[2], "base64"));
    new Function("module", "exports", "require", code)(loaded, loaded.exports, ${requires});
    return loaded.exports;
  })(function () { /*!${deflateRawSync(code).toString("base64")}*/ }, { exports: {} })`;
}

/** Every process loads all of the engine's bytecode. What few jobs use is kept out of it. */
const rareCodeAsText = {
  name: "rare-code-as-text",
  setup(plugin) {
    // Zod's translations would be a sixth of the engine.
    plugin.onLoad({ filter: /zod[\\/]v4[\\/]locales[\\/][\w-]+\.cjs$/ }, ({ path }) => {
      const source = readFileSync(path, "utf8");
      const helpers = 'require("../core/util.cjs")';
      if (path.endsWith("en.cjs") || source.replace(helpers, "").includes("require(")) return undefined;
      const loaded = fromText(transformSync(source, { minify: true }).code, `() => ${helpers}`);
      return {
        contents: `module.exports = (...args) => { const locale = ${loaded}; return (locale.default ?? locale)(...args); };`,
      };
    });
    const formats = /^(@uwdata\/flechette|avsc\/.+|modern-tar(\/fs)?|saxen|unbzip2-stream\/.+|yauzl)$/;
    plugin.onResolve({ filter: formats }, ({ path }) => ({ path, namespace: "text" }));
    plugin.onLoad({ filter: /./, namespace: "text" }, async ({ path }) => {
      const { outputFiles } = await build({
        ...common,
        entryPoints: [path],
        format: "cjs",
        minify: true,
        write: false,
      });
      const { text } = outputFiles[0];
      const builtIns = [...new Set(text.match(/(?<=\brequire\()"[\w:/]+"/g))].map(
        (name) => `${name}: () => require(${name})`,
      );
      return { contents: `module.exports = ${fromText(text, `(name) => ({ ${builtIns} })[name]()`)};` };
    });
  },
};

/** Connectors stand on the public interface, which in a job is the engine's. */
const lambentByName = {
  name: "lambent-by-name",
  setup(plugin) {
    plugin.onResolve({ filter: /^(\.\.\/)+index\.ts$/ }, () => ({ path: "lambent", external: true }));
  },
};

rmSync("dist", { recursive: true, force: true });
await Promise.all([
  buildConsole(),
  build({
    ...common,
    entryPoints: { engine: "core/engine-entry.cts" },
    format: "cjs",
    outExtension: { ".js": ".cjs" },
    // It is loaded as a script, which has no `import()`.
    supported: { "dynamic-import": false },
    plugins: [rareCodeAsText],
    legalComments: "inline",
    // Less to parse in every process. Names stay, for stack traces and profiles.
    minifyWhitespace: true,
    lineLimit: 200,
  }),
  build({
    ...esm,
    entryPoints: { index: "index.ts", testing: "local/testing.ts", worker: "local/programs/worker.ts" },
    splitting: true,
    packages: "external",
  }),
  // Apart from those above, so that what they share is not cut into more files for a local run to load.
  build({
    ...esm,
    entryPoints: Object.fromEntries(
      ["coordinator", "inspector", "stage"].map((name) => [name, `local/programs/${name}.ts`]),
    ),
    packages: "external",
  }),
  build({
    ...esm,
    entryPoints: { cli: "cli/main.ts" },
    splitting: true,
    packages: "external",
    banner: { js: "#!/usr/bin/env node" },
  }),
  build({ ...esm, entryPoints: { client: "client.ts" }, packages: "external" }),
  build({
    ...esm,
    entryPoints: { postgres: "connectors/postgres/index.ts", dynamodb: "connectors/dynamodb/index.ts" },
    packages: "external",
    plugins: [lambentByName],
  }),
  build({ ...esm, entryPoints: { sst: "infra/lambent.ts" } }),
  // One package for all the Lambda functions, with the SDK that they were tested with.
  build({
    ...esm,
    entryPoints: ["api", "coordinator", "worker", "schedule", "sweeper", "notifier", "subscriber"].map(
      (name) => `functions/${name}.ts`,
    ),
    outdir: "dist/lambda",
    outExtension: { ".js": ".mjs" },
    splitting: true,
    mainFields: ["module", "main"],
    minifyWhitespace: true,
    lineLimit: 200,
    banner: {
      js: 'import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);',
    },
  }),
  // The search client and what signs its requests, which a function loads only for a job that uses it.
  build({
    ...common,
    entryPoints: {
      "search-client": "@elastic/elasticsearch",
      "search-signer": "@smithy/signature-v4",
      "search-credentials": "@aws-sdk/credential-provider-node",
    },
    outdir: "dist/lambda",
    format: "cjs",
    outExtension: { ".js": ".cjs" },
    external: ["apache-arrow"],
    minifyWhitespace: true,
    lineLimit: 200,
  }),
]);

chmodSync("dist/cli.js", 0o755);

// The built-in job and those of commands are job files like any other.
writeFileSync("dist/es-snapshot.js", 'export { esSnapshotJob as default } from "lambent";\n');
writeFileSync("dist/doctor.js", 'export { doctorJob as default } from "lambent";\n');
writeFileSync("dist/sql.js", 'export { sqlJob as default } from "lambent";\n');

const engine = createHash("sha256").update(readFileSync("dist/engine.cjs")).digest("hex");
writeFileSync("dist/build.json", JSON.stringify({ version, engine }));
for (const name of ["engine.cjs", "build.json"]) copyFileSync(join("dist", name), join("dist/lambda", name));

const tsc = join(dirname(createRequire(import.meta.url).resolve("typescript/package.json")), "bin/tsc");
execFileSync(process.execPath, [tsc, "-p", "tsconfig.build.json"], { stdio: "inherit" });

// A CommonJS project may not import the types of a module, although Node can load the module itself.
cpSync("dist/types", "dist/types-cjs", { recursive: true });
writeFileSync("dist/types-cjs/package.json", '{ "type": "commonjs" }\n');
