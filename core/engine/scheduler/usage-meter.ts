import type { CoordinatorHost } from "../../base/ports/host.ts";
import { addUsage, noUsage, type Usage } from "../../base/ports/usage.ts";

/** Adds up what a job has consumed: under earlier coordinators, in this one, and on workers, running ones included. */
export class UsageMeter {
  /** What workers have reported, on top of what earlier coordinators counted. */
  readonly reported: Usage;
  private readonly since: number;
  private runningMb = 0;
  /** The sum of the times at which the running workers began, each multiplied by its memory. */
  private starts = 0;

  constructor(
    private readonly host: Pick<CoordinatorHost, "clock" | "usage" | "memoryMb">,
    private readonly workerMb: number,
    private readonly hostUsageBefore: Usage = { ...host.usage },
    earlier: Usage = noUsage(),
  ) {
    this.reported = { ...noUsage(), ...earlier };
    this.since = host.clock.now();
  }

  get usage(): Usage {
    const { usage: own, memoryMb } = this.host;
    const usage = addUsage(addUsage({ ...this.reported }, own), this.hostUsageBefore, -1);
    const now = this.elapsed();
    usage.gbSeconds += gbSeconds(1, this.runningMb * now - this.starts) + gbSeconds(memoryMb ?? 0, now);
    if (memoryMb !== undefined) usage.invokes++;
    return usage;
  }

  /**
   * Counts a worker's time while `work` lasts. By its end the invoker has counted it, unless it was `adopted` from an
   * earlier coordinator.
   */
  async during<T>(work: () => Promise<T>, memoryMb = this.workerMb, adopted = false): Promise<T> {
    const start = this.elapsed();
    this.runningMb += memoryMb;
    this.starts += start * memoryMb;
    try {
      return await work();
    } finally {
      this.runningMb -= memoryMb;
      this.starts -= start * memoryMb;
      if (adopted) this.reported.gbSeconds += gbSeconds(memoryMb, this.elapsed() - start);
    }
  }

  private elapsed(): number {
    return this.host.clock.now() - this.since;
  }
}

function gbSeconds(memoryMb: number, ms: number): number {
  return (memoryMb / 1024) * (ms / 1000);
}
