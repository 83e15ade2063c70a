import { execFileSync, spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, resolve } from "node:path";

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

const INSTALL_MS = 15 * 60_000;

/** Installs pinned packages, such as `pyspark==4.3.0`, in an environment of their own, and answers that folder. */
export function pythonPackage(...requirements: string[]): string {
  const others =
    requirements.length > 1 ? `-${createHash("sha256").update(requirements.join()).digest("hex").slice(0, 8)}` : "";
  const folder = join(CACHE, "python", requirements[0].replace("==", "-") + others);
  const [done, claim] = [join(folder, "installed"), `${folder}.installing`];
  mkdirSync(dirname(folder), { recursive: true });
  // Test files run side by side, and the first to ask installs for all.
  for (const deadline = Date.now() + INSTALL_MS; !existsSync(done) && !claimed(claim) && Date.now() < deadline; ) {
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200);
  }
  if (existsSync(done)) return folder;
  try {
    rmSync(folder, { recursive: true, force: true });
    console.error(`Installing ${requirements.join(", ")}…`);
    execFileSync("python3", ["-m", "venv", folder], { stdio: ["ignore", 2, 2] });
    const install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", ...requirements];
    execFileSync(join(folder, "bin", "python"), install, { stdio: ["ignore", 2, 2] });
    writeFileSync(done, "");
    return folder;
  } finally {
    rmSync(claim, { force: true });
  }
}

/** A claim holds its process's id, so that one left by a process that was killed can be taken over. */
function claimed(claim: string): boolean {
  try {
    writeFileSync(claim, String(process.pid), { flag: "wx" });
    return true;
  } catch {
    try {
      process.kill(Number(readFileSync(claim, "utf8")) || process.pid, 0);
    } catch {
      rmSync(claim, { force: true });
    }
    return false;
  }
}
