import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, openSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { nodeRelease } from "../../scripts/node-release.ts";
import { pythonPackage } from "../../scripts/python.ts";
import { awsEnvironment, freePort } from "./loopback.ts";

export interface Emulator {
  endpoint: string;
  /** The functions' package. */
  zip: string;
}

interface Ministack {
  emulator: Emulator;
  python: string;
  /** Removed when it stops. */
  folder: string;
  stop(): Promise<void>;
}

/** Starts the AWS emulator on a loopback port. `node` is the release that runs its functions, if not this one. */
export async function startMinistack(node?: string): Promise<Ministack> {
  const python = join(pythonPackage("ministack==1.5.33"), "bin", "python");
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";
  const folder = mkdtempSync(join(tmpdir(), "test-lambent-emulator-"));
  const port = await freePort();
  const emulator = { endpoint: `http://127.0.0.1:${port}`, zip: join(folder, "functions.zip") };
  const log = openSync(join(folder, "log"), "w");
  const child = spawn(python, ["-m", "ministack"], {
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
  execFileSync(python, zipping, { cwd: "dist/lambda" });
  for (let tries = 0; !(await fetch(`${emulator.endpoint}/_ministack/health`).then(Boolean, () => false)); tries++) {
    if (child.exitCode !== null || tries > 1200) {
      throw new Error(`ministack did not start:\n${readFileSync(join(folder, "log"), "utf8")}`);
    }
    await setTimeout(100);
  }
  const stop = async (): Promise<void> => {
    process.off("exit", kill);
    kill();
    await exited;
    rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
  };
  return { emulator, python, folder, stop };
}
