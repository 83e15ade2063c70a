import { spawn } from "node:child_process";
import { cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { processFolder } from "../../base/workspace/process-folders.ts";
import { javaTool } from "./java.ts";
import { javaArguments, type NodeOptions, nodeSettings } from "./node-settings.ts";
import type { Runtime } from "./runtime.ts";
import { targetName } from "./targets.ts";

export interface SearchNode {
  /** On loopback, at a port that the system chose. */
  url: string;
  pid: number;
  /** A folder for `fs` repositories, which goes when the node does. */
  repoFolder: string;
  /** Resolves once the process is gone, with a phrase that says why: "ran out of its 512 MB of heap". */
  ended: Promise<string>;
  /** The end of its log. */
  output(): string;
  /** Ends it at once, with nothing flushed, and removes its folder. Call it even if it has ended. */
  stop(): Promise<void>;
}

const START_MS = 180_000;
const KEPT_OUTPUT = 16_384;

/** Starts a node that is ready for requests. It ends with this process, however that ends, and takes its folder along. */
export async function startNode(runtime: Runtime, options: NodeOptions = {}): Promise<SearchNode> {
  const { scratch = tmpdir(), heapMb = 512, archiveTo } = options;
  const { folder, remove } = processFolder(resolve(scratch), "node");
  for (const part of ["config", "logs", "tmp", "repos"]) mkdirSync(join(folder, part));
  cpSync(join(runtime.home, "config"), join(folder, "config"), { recursive: true });
  // JSON is YAML.
  writeFileSync(
    join(folder, "config", `${runtime.target.product}.yml`),
    JSON.stringify(nodeSettings(runtime, folder, options)),
  );

  // It gets none of the job's secrets, nor JAVA_TOOL_OPTIONS. Without a UTF-8 locale Java cannot name every file.
  const env = { LC_ALL: "C.UTF-8", SystemRoot: process.env.SystemRoot };
  // Apart from this process's group, so that Ctrl-C leaves it the time to remove its folder.
  const how = { cwd: runtime.home, env, detached: true, windowsHide: true };
  const child = spawn(javaTool(runtime.java, "java"), javaArguments(runtime, folder, options), how);
  let output = "";
  const ready = new Promise<undefined>((started) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text: string) => {
        output = output.slice(-KEPT_OUTPUT) + text;
        if (output.includes("lambent: ready")) started(undefined);
      });
    }
  });
  const ended = new Promise<string>((end) => {
    child.on("error", (error) => end(`could not be run (${error.message})`));
    child.on("close", (code, signal) => end(whyEnded(output, heapMb, signal ?? code)));
  });
  child.stdin.on("error", () => {});
  const stop = async (): Promise<void> => {
    if (archiveTo) child.stdin.end();
    else child.kill("SIGKILL");
    await ended;
    remove();
  };

  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<string>((end) => {
    timer = setTimeout(end, START_MS, `was not ready after ${START_MS / 1000} s`);
  });
  try {
    const failure = await Promise.race([ready, ended, late]);
    if (failure) throw new Error(`The ${targetName(runtime.target)} node ${failure}`);
    const [address] = readFileSync(join(folder, "logs", "http.ports"), "utf8").split(/\r?\n/);
    return {
      url: `http://${address}`,
      pid: child.pid as number,
      repoFolder: join(folder, "repos"),
      ended,
      output: () => output,
      stop,
    };
  } catch (error) {
    child.kill("SIGKILL");
    await ended;
    remove();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

function whyEnded(output: string, heapMb: number, status: string | number | null): string {
  if (output.includes("OutOfMemoryError")) return `ran out of its ${heapMb} MB of heap`;
  const failure = /^lambent: failed: (.*)/m.exec(output)?.[1];
  if (failure) return `could not start: ${failure}`;
  if (typeof status === "string") return `was ended by ${status}`;
  return `ended with status ${status}: ${output.trim().split("\n").slice(-3).join(" ").slice(-600)}`;
}
