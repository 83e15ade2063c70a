import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { renderFailure } from "../../core/base/errors/failure.ts";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import type { WorkerHost } from "../../core/base/ports/host.ts";
import { readJob } from "../../core/engine/job/records.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import { abandon } from "../../core/service/abandon.ts";
import { Refusal } from "../../core/service/api/route.ts";
import { DIST } from "../../local/installation.ts";

const MAX_RUNNING = 4;
const MAX_WAITING = 256;
/** The engine fails a job whose coordinators keep dying. This is for those that die before the engine can count. */
const MAX_CRASHES = 10;
const EXIT_PATIENCE_MS = 2000;

/** Leads each job in a process of its own, where a driver can spin, exit or run out of memory and harm no other. */
export class Coordinators {
  private readonly running = new Map<string, ChildProcess>();
  private readonly waiting = new Set<string>();
  private closed = false;

  constructor(
    private readonly folder: string,
    private readonly host: WorkerHost,
    private readonly say: (line: string) => void,
  ) {}

  readonly admit = (): void => {
    if (this.waiting.size >= MAX_WAITING)
      throw new Refusal(429, `${MAX_WAITING} jobs are waiting already. Try again when some have ended.`);
  };

  readonly launch = async (id: string): Promise<void> => {
    // Ending a job takes a moment, and need not wait its turn.
    const cancelled = await this.host.store.stat(keys.cancel(id));
    if (this.running.has(id)) return;
    if (cancelled || this.running.size < MAX_RUNNING) this.start(id);
    else this.waiting.add(id);
  };

  /** Stops the jobs where they are, and answers how many have not ended. */
  async close(): Promise<number> {
    this.closed = true;
    const unfinished = this.running.size + this.waiting.size;
    const stop = async (child: ChildProcess): Promise<void> => {
      if (child.exitCode !== null || !child.kill()) return;
      await Promise.race([once(child, "exit"), setTimeout(EXIT_PATIENCE_MS)]);
      child.kill("SIGKILL");
    };
    await Promise.all([...this.running.values()].map(stop));
    return unfinished;
  }

  private start(id: string, crashes = 0): void {
    if (this.closed) return;
    this.waiting.delete(id);
    const child = fork(join(DIST, "coordinator.js"), [this.folder, id], {
      execArgv: [],
      stdio: ["ignore", 2, 2, "ipc"],
    });
    this.running.set(id, child);
    once(child, "exit")
      .catch(() => {})
      .then(() => this.exited(id, crashes))
      .catch((error) => this.say(`Job ${id} cannot be followed: ${error}`))
      .finally(() => {
        if (this.running.get(id) === child) this.running.delete(id);
        const [next] = this.waiting;
        if (next && this.running.size < MAX_RUNNING) this.start(next);
      });
  }

  private async exited(id: string, crashes: number): Promise<void> {
    const record = await readJob(this.host.store, id);
    if (!record || this.closed) return;
    const { spec, end } = record;
    if (end) this.say(`Job ${id} (${spec.name}) ${end.state}${end.failure ? `: ${renderFailure(end.failure)}` : ""}`);
    else if (crashes < MAX_CRASHES) this.start(id, crashes + 1);
    else
      await abandon(
        this.host,
        id,
        new LambentError("limit", "The job's process keeps dying. The dev server's output says why."),
      );
  }
}
