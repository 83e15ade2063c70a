import { type ChildProcess, fork } from "node:child_process";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import type { Readable } from "node:stream";
import type { Invocation } from "../core/base/ports/invoker.ts";
import { withinPatience } from "../core/base/streams/parallel.ts";
import { heapOptions } from "../core/base/workspace/budget.ts";
import { CLOSE_PATIENCE_MS } from "../core/engine/lineage/worker-values.ts";
import { DIST } from "./installation.ts";

/** A `spoiled` worker has had an error that nothing caught, and must get no other task. */
export type WorkerMessage =
  { log: string } | { reply: Uint8Array; spoiled: boolean; holdsOpen: boolean } | { closed: true };

export interface WorkerSetup {
  engineFile: string;
  folder: string;
  memoryMb: number;
}

const OUT_OF_MEMORY = /Last few GCs|heap out of memory|Fatal (JavaScript|process) (OOM|out of memory|invalid size)/;
const MEMORY_CHECK_MS = 200;
/** Lambda kills at the limit exactly. A laptop can afford to let a near miss finish. */
const MEMORY_TOLERANCE = 1.25;
/** Huge pages make sorts and joins a tenth faster on Linux, for a few megabytes that a small worker cannot spare. */
const HUGE_PAGES_FROM_MB = 1024;
const PIPE_DRAIN_MS = 200;
const LONGEST_LINE = 1 << 20;

/** One worker: a Node process that takes one task at a time. */
export class WorkerProcess {
  alive = true;
  readonly exited: Promise<void>;
  private readonly child: ChildProcess;
  private onLog: (line: string) => void = () => {};
  private settle?: (invocation: Invocation) => void;
  private outOfMemory = false;
  private holdsOpen = false;

  constructor(private readonly setup: WorkerSetup) {
    const { engineFile, folder, memoryMb } = setup;
    this.child = fork(join(DIST, "worker.js"), [engineFile, folder], {
      execArgv: heapOptions(memoryMb),
      env: memoryMb < HUGE_PAGES_FROM_MB ? process.env : { GLIBC_TUNABLES: "glibc.malloc.hugetlb=1", ...process.env },
      serialization: "advanced",
      stdio: ["ignore", "pipe", "pipe", "ipc"],
    });
    this.child.on("message", (message: WorkerMessage) => {
      if ("log" in message) return this.onLog(message.log);
      if ("closed" in message) return;
      this.holdsOpen = message.holdsOpen;
      this.settle?.({ kind: "replied", reply: message.reply });
      if (message.spoiled) this.kill();
    });
    this.forward(this.child.stdout as Readable);
    this.forward(this.child.stderr as Readable);
    this.exited = this.untilGone().then((detail) =>
      this.settle?.({ kind: "lost", cause: this.outOfMemory ? "memory" : "other", detail }),
    );
  }

  /** Aborting kills the process, as nothing else can stop a task that is busy. */
  run(message: Uint8Array, signal: AbortSignal, onLog: (line: string) => void): Promise<Invocation> {
    const kill = (): void => this.kill();
    const watch = setInterval(() => this.checkMemory(), MEMORY_CHECK_MS);
    signal.addEventListener("abort", kill);
    this.onLog = onLog;
    return new Promise<Invocation>((resolve) => {
      this.settle = resolve;
      // If this fails the process is gone, which `exited` reports.
      this.child.send(message, () => {});
    }).finally(() => {
      signal.removeEventListener("abort", kill);
      clearInterval(watch);
    });
  }

  /** Ends a worker that is idle. If it has clients or values of `sc.perWorker`, it first gets time to close them. */
  async close(): Promise<void> {
    if (this.alive && this.holdsOpen) {
      this.child.send("close", () => {});
      await withinPatience(this.exited, 1.5 * CLOSE_PATIENCE_MS);
    }
    this.kill();
  }

  kill(): void {
    this.alive = false;
    this.child.kill("SIGKILL");
  }

  /** Says how it ended, once its last output has been read. A program that it started may hold the pipes open. */
  private untilGone(): Promise<string> {
    return new Promise((resolve) => {
      this.child.on("error", (error) => {
        this.alive = false;
        resolve(`it could not be started (${error.message}).`);
      });
      this.child.on("exit", (code, signal) => {
        this.alive = false;
        const detail = signal ? `it was killed by ${signal}.` : `it exited with code ${code}.`;
        const timer = setTimeout(() => {
          for (const stream of [this.child.stdout, this.child.stderr]) stream?.destroy();
          resolve(detail);
        }, PIPE_DRAIN_MS);
        this.child.on("close", () => {
          clearTimeout(timer);
          resolve(detail);
        });
      });
    });
  }

  /** What is written past the job's console goes to the log too, except V8's dying report. */
  private forward(stream: Readable): void {
    let unfinished = "";
    const pass = (line: string): void => {
      this.outOfMemory ||= stream === this.child.stderr && OUT_OF_MEMORY.test(line);
      if (!this.outOfMemory && line !== "") this.onLog(line);
    };
    stream.setEncoding("utf8").on("data", (text: string) => {
      const lines = (unfinished + text).split("\n");
      unfinished = lines[lines.length - 1].length > LONGEST_LINE ? "" : (lines.pop() as string);
      lines.forEach(pass);
    });
    stream.on("end", () => pass(unfinished));
  }

  /** V8 limits only its heap. Where there is a /proc, this limits buffers too. */
  private async checkMemory(): Promise<void> {
    const status = await readFile(`/proc/${this.child.pid}/status`, "utf8").catch(() => "");
    const residentMb = Number(/VmRSS:\s*(\d+)/.exec(status)?.[1]) / 1024;
    if (!(residentMb > this.setup.memoryMb * MEMORY_TOLERANCE)) return;
    this.outOfMemory = true;
    this.kill();
  }
}
