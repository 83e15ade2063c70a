import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

/** What the workers run on, and DuckDB's native package for that. */
export const WORKER_ARCHITECTURE = "x86_64";
const NATIVE = "@duckdb/node-bindings-linux-x64";

/**
 * Puts DuckDB beside a worker's handler, where its `require` finds it. `lambent` is the folder that Lambent is installed
 * in. On a machine unlike Lambda's the native package is not installed, so npm fetches it into `cache`.
 */
export function addDuckDb(bundle: string, lambent: string, cache: string): void {
  const api = installed("@duckdb/node-api", lambent) as string;
  const bindings = installed("@duckdb/node-bindings", api) as string;
  const { version } = JSON.parse(readFileSync(join(bindings, "package.json"), "utf8"));
  const packages = {
    "@duckdb/node-api": api,
    "@duckdb/node-bindings": bindings,
    "detect-libc": installed("detect-libc", bindings) as string,
    [NATIVE]: installed(NATIVE, bindings) ?? fetched(version, join(cache, `duckdb-${version}`)),
  };
  for (const [name, folder] of Object.entries(packages)) {
    const filter = (file: string): boolean => !/\.(ts|map|md)$/.test(file);
    cpSync(folder, join(bundle, "node_modules", name), { recursive: true, dereference: true, filter });
  }
}

function installed(name: string, dependent: string): string | undefined {
  const places = createRequire(join(dependent, "package.json")).resolve.paths(name) ?? [];
  const folder = places.map((place) => join(place, name)).find((each) => existsSync(join(each, "package.json")));
  return folder && realpathSync(folder);
}

function fetched(version: string, prefix: string): string {
  const folder = join(prefix, "node_modules", NATIVE);
  if (existsSync(join(folder, "libduckdb.so"))) return folder;
  mkdirSync(prefix, { recursive: true });
  // Without --force npm refuses a package that is made for another platform.
  const args = ["install", "--prefix", ".", "--force", "--no-save", "--ignore-scripts", `${NATIVE}@${version}`];
  try {
    execFileSync("npm", args, { cwd: prefix, stdio: "pipe", shell: process.platform === "win32" });
  } catch (cause) {
    throw new Error(`Lambent's workers need ${NATIVE}@${version} for SQL, and npm could not fetch it.`, { cause });
  }
  return folder;
}
