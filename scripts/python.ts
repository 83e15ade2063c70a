import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { join, resolve } from "node:path";
import { installOnce } from "./install-once.ts";

/** Where tools and generated inputs are kept between runs. Tests and benchmarks run from the project's root. */
export const CACHE = resolve(".cache");

export const PYARROW = "pyarrow==26.0.1";

/** `npm run test:quick` sets ONLY_NODE, and so finds none. */
export function hasProgram(name: string, flag = "--version"): boolean {
  return !process.env.ONLY_NODE && spawnSync(name, [flag], { stdio: "ignore" }).status === 0;
}

/** The programs that write the tests' files, and that read ours. */
export const WRITERS = [
  PYARROW,
  "pandas==3.1.2",
  "polars==2.2.0",
  "duckdb==2.0.1",
  "deltalake==1.7.0",
  "fastavro==1.14.0",
  "cramjam==2.15.0",
  "backports.zstd==1.*; python_version < '3.14'",
  "openpyxl==3.1.5",
  "xlsxwriter==3.3.6",
];
/** Plain DuckDB, with the data and the queries of TPC-H and TPC-DS. */
export const TPC = ["duckdb", "duckdb-extensions", "duckdb-extension-tpch", "duckdb-extension-tpcds"].map(
  (name) => `${name}==1.5.5`,
);
export const SPARK_VERSION = "4.3.0";

/** Installs pinned packages, such as `pyspark==4.3.0`, in an environment of their own, and answers that folder. */
export function pythonPackage(...requirements: string[]): string {
  const others =
    requirements.length > 1 ? `-${createHash("sha256").update(requirements.join()).digest("hex").slice(0, 8)}` : "";
  const folder = join(CACHE, "python", requirements[0].replace("==", "-") + others);
  return installOnce(folder, requirements.join(", "), () => {
    execFileSync("python3", ["-m", "venv", folder], { stdio: ["ignore", 2, 2] });
    const install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", ...requirements];
    execFileSync(join(folder, "bin", "python"), install, { stdio: ["ignore", 2, 2] });
  });
}
