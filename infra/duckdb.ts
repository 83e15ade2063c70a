import { cpSync } from "node:fs";
import { join } from "node:path";
import { type Architecture, CPUS, fetchForLambda, installed, versionIn } from "./packages.ts";

/**
 * Puts DuckDB beside a worker's handler, where its `require` finds it. `lambent` is the folder that Lambent is installed
 * in. On a machine unlike Lambda's the native package is not installed, so npm fetches it into `cache`.
 */
export function addDuckDb(bundle: string, lambent: string, cache: string, architecture: Architecture = "x86_64"): void {
  const api = installed("@duckdb/node-api", lambent) as string;
  const bindings = installed("@duckdb/node-bindings", api) as string;
  const native = `@duckdb/node-bindings-linux-${CPUS[architecture]}`;
  const packages = {
    "@duckdb/node-api": api,
    "@duckdb/node-bindings": bindings,
    "detect-libc": installed("detect-libc", bindings) as string,
    [native]:
      installed(native, bindings) ??
      join(fetchForLambda([`${native}@${versionIn(bindings)}`], architecture, cache), native),
  };
  for (const [name, folder] of Object.entries(packages)) {
    const filter = (file: string): boolean => !/\.(ts|map|md)$/.test(file);
    cpSync(folder, join(bundle, "node_modules", name), { recursive: true, dereference: true, filter });
  }
}
