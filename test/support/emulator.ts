/* The global set-up of the cloud projects: ministack on a loopback port, with Lambent deployed on it. */

import { execFileSync } from "node:child_process";
import { copyFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { TestProject } from "vitest/node";
import { addDuckDb } from "../../infra/duckdb.ts";
import { hasProgram } from "../../scripts/python.ts";
import { type Deployment, deploy } from "./deployment.ts";
import { type Emulator, startMinistack } from "./ministack.ts";

declare module "vitest" {
  interface ProvidedContext {
    /** Both are absent where there is no Python. */
    emulator?: Emulator;
    deployment?: Deployment;
    /** The functions' package with DuckDB in it. */
    workerZip?: string;
    /** The release of Node that runs the functions, if not this one. */
    node?: string;
  }
}

export default async function start(project: TestProject): Promise<(() => Promise<void>) | undefined> {
  if (!hasProgram("python3")) return undefined;
  const { emulator, python, folder, stop } = await startMinistack(project.getProvidedContext().node);
  project.provide("emulator", emulator);
  const workerZip = withDuckDb(python, emulator.zip, folder);
  project.provide("workerZip", workerZip);
  project.provide("deployment", await deploy(emulator, { workerZip }));
  return stop;
}

/** The workers' package, as the SST component makes it. It is large, so only the deployments that run SQL have it. */
function withDuckDb(python: string, zip: string, folder: string): string {
  const [larger, bundle] = [join(folder, "worker.zip"), join(folder, "duckdb")];
  addDuckDb(bundle, resolve("."), resolve(".cache"));
  copyFileSync(zip, larger);
  const append = `import pathlib, sys, zipfile
with zipfile.ZipFile(sys.argv[1], "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
    for path in pathlib.Path().rglob("*"): archive.write(path)`;
  execFileSync(python, ["-c", append, larger], { cwd: bundle });
  return larger;
}
