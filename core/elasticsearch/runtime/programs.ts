import { execFile } from "node:child_process";
import { existsSync, realpathSync } from "node:fs";
import { delimiter, join } from "node:path";

const WINDOWS = process.platform === "win32";

/** Where the PATH has a program, with links followed. */
export function onPath(name: string): string | undefined {
  const names = WINDOWS ? [`${name}.exe`, `${name}.cmd`] : [name];
  const folders = (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  const file = folders.flatMap((folder) => names.map((each) => join(folder, each))).find(existsSync);
  return file && realpathSync(file);
}

/** Runs a program to its end. If it fails, the error's message is what it printed. */
export function runProgram(file: string, args: string[], cwd: string, env?: NodeJS.ProcessEnv): Promise<void> {
  const shell = file.endsWith(".cmd");
  const options = { cwd, shell, env: { ...process.env, ...env }, maxBuffer: 1 << 26 };
  return new Promise((resolve, reject) => {
    execFile(shell ? `"${file}"` : file, args, options, (error, stdout, stderr) => {
      if (error) reject(new Error(`${stdout}${stderr}`.trim() || error.message));
      else resolve();
    });
  });
}
