import type { Invocation, InvokeOptions, Invoker } from "../core/base/ports/invoker.ts";
import type { Usage } from "../core/base/ports/usage.ts";
import { WorkerProcess, type WorkerSetup } from "./worker-process.ts";

/** Runs tasks in processes on this machine. One that has died is replaced when it is next needed. */
export class LocalPool implements Invoker {
  readonly elastic = false;
  private readonly workers = new Set<WorkerProcess>();
  private idle: WorkerProcess[] = [];

  constructor(
    readonly concurrency: number,
    private readonly setup: WorkerSetup,
    private readonly usage: Usage,
  ) {}

  /** Starts workers ahead of their first tasks, so that they boot while the job is being bundled. */
  warm(count: number): void {
    while (this.workers.size < Math.min(count, this.concurrency)) this.idle.push(this.start());
  }

  async invoke(message: Uint8Array, { signal, onLog }: InvokeOptions): Promise<Invocation> {
    this.idle = this.idle.filter((worker) => worker.alive);
    const worker = this.idle.shift() ?? this.start();
    const started = performance.now();
    const invocation = await worker.run(message, signal, onLog);
    this.usage.invokes++;
    this.usage.gbSeconds += ((this.setup.memoryMb / 1024) * (performance.now() - started)) / 1000;
    this.idle.push(worker);
    return invocation;
  }

  async close(): Promise<void> {
    await Promise.all([...this.workers].map((worker) => (this.idle.includes(worker) ? worker.close() : worker.kill())));
    await Promise.all([...this.workers].map((worker) => worker.exited));
  }

  private start(): WorkerProcess {
    const worker = new WorkerProcess(this.setup);
    this.workers.add(worker);
    worker.exited.then(() => this.workers.delete(worker));
    return worker;
  }
}
