import { spawn } from "node:child_process";
import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";

export interface Measurement {
  seconds: number;
  stdout: string;
  stderr: string;
  /** The peak resident memory of the process, and of each that it started, in MB. Linux only. */
  mainMb: number;
  childrenMb: number[];
}

/** How many runs each median is of. */
export const RUNS = Number(process.env.RUNS ?? 3);
/** On a larger machine both sides are held to the same two cores. */
export const PINNED = availableParallelism() > 2 && process.platform === "linux" ? ["taskset", "-c", "0,1"] : [];
const POLL_MS = 25;

/** Runs a command as a whole process, from its start to its exit. */
export function measure([program, ...args]: string[], env: NodeJS.ProcessEnv = {}): Promise<Measurement> {
  const started = performance.now();
  const child = spawn(program, args, {
    stdio: ["ignore", "pipe", "pipe"],
    env: { ...process.env, SPARK_LOCAL_IP: "127.0.0.1", ...env },
  });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"] as const) {
    child[name].on("data", (text) => {
      output[name] += text;
    });
  }
  const peaks = new Map<number, number>();
  const poll = setInterval(() => notePeaks(child.pid as number, peaks), POLL_MS);
  return new Promise((resolve, reject) => {
    child.on("error", reject).on("close", (code) => {
      const seconds = (performance.now() - started) / 1000;
      clearInterval(poll);
      const [mainMb = 0, ...childrenMb] = peaks.values();
      if (code === 0) resolve({ seconds, ...output, mainMb, childrenMb });
      else reject(new Error(`${program} ${args.at(-1)} exited with ${code}:\n${output.stderr}`));
    });
  });
}

/** The kernel keeps each process's high-water mark, so polling misses only growth in a process's last moments. */
function notePeaks(pid: number, peaks: Map<number, number>): void {
  const read = (file: string): string => {
    try {
      return readFileSync(`/proc/${pid}/${file}`, "utf8");
    } catch {
      return "";
    }
  };
  const kilobytes = /VmHWM:\s*(\d+)/.exec(read("status"))?.[1];
  if (kilobytes) peaks.set(pid, Number(kilobytes) / 1024);
  for (const child of read(`task/${pid}/children`).split(" ")) if (child) notePeaks(Number(child), peaks);
}

export function totalMb({ mainMb, childrenMb }: Measurement): number {
  return childrenMb.reduce((a, b) => a + b, mainMb);
}

export function median<M extends Measurement>(runs: M[]): M {
  return runs.toSorted((a, b) => a.seconds - b.seconds)[runs.length >> 1];
}

export function lambentCommand(job: string, params: Record<string, string> = {}, ...flags: string[]): string[] {
  const assignments = Object.entries(params).flatMap(([name, value]) => ["--param", `${name}=${value}`]);
  return [process.execPath, "dist/cli.js", "run", `bench/jobs/${job}.ts`, "--workers", "2", ...assignments, ...flags];
}

export function shownSeconds(seconds: number | undefined): string {
  return seconds?.toFixed(seconds < 10 ? 2 : 1) ?? "";
}

/** Prints a Markdown table, ready for docs/benchmarks.md. */
export function printTable(rows: Record<string, string | number>[]): void {
  const columns = Object.keys(rows[0]);
  const widths = columns.map((name) => Math.max(name.length, ...rows.map((row) => String(row[name]).length)));
  const line = (cells: unknown[]): string =>
    `| ${cells.map((cell, i) => String(cell).padEnd(widths[i])).join(" | ")} |`;
  console.log(
    [
      line(columns),
      line(widths.map((width) => "-".repeat(width))),
      ...rows.map((row) => line(Object.values(row))),
    ].join("\n"),
  );
}
