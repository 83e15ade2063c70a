/* The global set-up of the cloud projects: ministack on a loopback port, with Lambent deployed on it. */

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { copyFileSync, mkdtempSync, openSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { setTimeout } from "node:timers/promises";
import type { TestProject } from "vitest/node";
import { addDuckDb } from "../../infra/duckdb.ts";
import { nodeRelease } from "../../scripts/node-release.ts";
import { hasProgram, pythonPackage } from "../../scripts/python.ts";
import { type Deployment, deploy } from "./deployment.ts";
import { awsEnvironment, freePort } from "./loopback.ts";

export interface Emulator {
  endpoint: string;
  /** The functions' package. */
  zip: string;
}

declare module "vitest" {
  interface ProvidedContext {
    /** Both are absent where there is no Python. */
    emulator?: Emulator;
    deployment?: Deployment;
    /** The release of Node that runs the functions, if not this one. */
    node?: string;
  }
}

export default async function start(project: TestProject): Promise<(() => Promise<void>) | undefined> {
  if (!hasProgram("python3")) return undefined;
  const bin = join(pythonPackage("ministack==1.5.33"), "bin");
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";
  const { node } = project.getProvidedContext();
  const folder = mkdtempSync(join(tmpdir(), "test-lambent-emulator-"));
  const port = await freePort();
  const emulator = { endpoint: `http://127.0.0.1:${port}`, zip: join(folder, "functions.zip") };
  const log = openSync(join(folder, "log"), "w");
  const child = spawn(join(bin, "python"), ["-m", "ministack"], {
    cwd: folder,
    env: {
      ...awsEnvironment(emulator.endpoint),
      PATH: [node ? nodeRelease(node) : dirname(process.execPath), process.env.PATH].join(delimiter),
      TMPDIR: folder,
      BIND_HOST: "127.0.0.1",
      GATEWAY_PORT: String(port),
      IOT_MTLS_ENABLED: "0",
      SFTP_ENABLED: "0",
      // It would otherwise clear away the containers of any other ministack on this machine.
      DOCKER_HOST: `unix://${join(folder, "no-docker")}`,
      LOG_LEVEL: "WARNING",
      LAMBDA_ACCOUNT_CONCURRENCY: "0",
    },
    stdio: ["ignore", log, log],
    // A group of its own, so that the functions' processes end with it.
    detached: true,
  });
  const kill = () => child.exitCode === null && process.kill(-(child.pid as number), "SIGKILL");
  process.on("exit", kill);
  const exited = once(child, "exit");

  const zipping = ["-m", "zipfile", "-c", emulator.zip, ...readdirSync("dist/lambda")];
  execFileSync(join(bin, "python"), zipping, { cwd: "dist/lambda" });
  const sqlZip = withDuckDb(join(bin, "python"), emulator.zip, folder);
  for (let tries = 0; !(await fetch(`${emulator.endpoint}/_ministack/health`).then(Boolean, () => false)); tries++) {
    if (child.exitCode !== null || tries > 1200) {
      throw new Error(`ministack did not start:\n${readFileSync(join(folder, "log"), "utf8")}`);
    }
    await setTimeout(100);
  }
  project.provide("emulator", emulator);
  project.provide("deployment", await deploy(emulator, { workerZip: sqlZip }));

  return async () => {
    process.off("exit", kill);
    kill();
    await exited;
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  };
}

/** The workers' package, as the SST component makes it. It is large, so only the shared deployment has it. */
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
