import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { build, type Plugin } from "esbuild";
import { sstPlatform } from "../../scripts/sst-platform.ts";
import { awsEnvironment } from "../support/loopback.ts";

export interface Resource {
  type: string;
  name: string;
  // biome-ignore lint/suspicious/noExplicitAny: each type of resource has inputs of its own
  inputs: Record<string, any>;
}

export interface Stack {
  resources: Resource[];
  outputs: Record<string, unknown>;
  /** What Pulumi knows each resource by, from one deploy to the next. */
  urns: string[];
  /** What SST would encrypt into each function's package, as JSON by name. */
  links: Record<string, Record<string, string>>;
  /** What SST's terminal is to run. */
  commands: object[];
  /** By the last word of their type, such as `Function`, less SST's components of the same name. */
  all(type: string): Resource[];
}

/** Evaluates the sst.config.ts in `root` with SST's real components. `work` takes what SST would put in .sst/. */
export async function evaluate(root: string, work: string, dev = false): Promise<Stack> {
  const platform = sstPlatform();
  mkdirSync(work, { recursive: true });
  symlinkSync(join(platform, "node_modules"), join(work, "node_modules"));
  const app = { name: "app", stage: "test", removal: "remove", providers: { aws: {} } };
  const cli = { command: dev ? "dev" : "deploy", paths: { home: work, root, work, platform }, state: { version: {} } };
  // SST gives its globals to a file by putting imports at its top.
  const globals = `import * as aws from "@pulumi/aws"; import * as sst from ${JSON.stringify(join(platform, "src/components"))};`;
  const withGlobals: Plugin = {
    name: "globals",
    setup: (plugin) =>
      plugin.onLoad({ filter: /\.[jt]s$/ }, ({ path }) =>
        path.includes(".sst") ? undefined : { contents: globals + readFileSync(path, "utf8"), loader: "default" },
      ),
  };
  await build({
    entryPoints: [resolve("test/infra/mocked-app.mjs")],
    outfile: join(work, "app.mjs"),
    bundle: true,
    format: "esm",
    platform: "node",
    mainFields: ["module", "main"],
    alias: { "sst-run": join(platform, "src/auto/run.ts"), "sst-config": join(root, "sst.config.ts") },
    external: ["@pulumi/*", "@pulumiverse/*", "@aws-sdk/*", "undici", "esbuild", "archiver", "glob", "vite"],
    inject: [join(platform, "src/shim/run.js")],
    define: { $app: JSON.stringify(app), $cli: JSON.stringify(cli), $dev: String(dev) },
    banner: {
      js: 'import { createRequire as requireFrom } from "node:module"; const require = requireFrom(import.meta.url);',
    },
    plugins: [withGlobals],
    logLevel: "error",
  });
  const report = join(work, "stack.json");
  // The rest is kept for npm, which `install` runs.
  const inherited = Object.entries(process.env).filter(([name]) => !/^(AWS|SST|PULUMI|LAMBENT)_/.test(name));
  const env = { ...Object.fromEntries(inherited), ...awsEnvironment("http://127.0.0.1:9") };
  await promisify(execFile)(process.execPath, [join(work, "app.mjs"), report], { env });
  const stack = JSON.parse(readFileSync(report, "utf8"), (_, value) => (isSecret(value) ? value.value : value));
  const all = (type: string) =>
    stack.resources.filter((each: Resource) => each.type.startsWith("aws:") && each.type.endsWith(`:${type}`));
  return { ...stack, all };
}

/** Pulumi marks a secret with a signature, under a key of 32 hex digits. */
function isSecret(value: unknown): value is { value: unknown } {
  return (
    typeof value === "object" &&
    value !== null &&
    "value" in value &&
    Object.keys(value).some((key) => /^[0-9a-f]{32}$/.test(key))
  );
}
