import type { SpawnOptions } from "node:child_process";
import { CLI, start } from "./command.ts";

/** Starts `lambent shell` with its input piped. */
export function shell(args: string[] = [], options: SpawnOptions = {}) {
  const started = start(process.execPath, [CLI, "shell", "--workers", "2", ...args], { stdio: "pipe", ...options });
  return {
    ...started,
    type: (lines: string) => started.child.stdin.write(`${lines}\n`),
    end(lines = "") {
      started.child.stdin.end(lines);
      return started.ended;
    },
  };
}
