import { type SpawnOptions, spawn } from "node:child_process";
import { resolve } from "node:path";
import { onTestFinished } from "vitest";

export const CLI = resolve("dist/cli.js");

/** Starts a program, which is killed if it outlives the test. */
export function start(program: string, args: string[], options: SpawnOptions = {}) {
  const child = spawn(program, args, {
    stdio: ["ignore", "pipe", "pipe"],
    ...options,
    env: { ...process.env, ...options.env },
  });
  onTestFinished(() => void child.kill("SIGKILL"));
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) {
    child[name].setEncoding("utf8").on("data", (text) => {
      output[name] += text;
    });
  }
  const ended = new Promise<typeof output & { code: number }>((done, fail) => {
    child.on("error", fail).on("close", (code) => done({ ...output, code }));
  });
  return { child, output, ended };
}

export function lambent(args: string[], options?: SpawnOptions) {
  return start(process.execPath, [CLI, ...args], options).ended;
}

export function isRunning(pid: number) {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}
