import type { S3Client } from "@aws-sdk/client-s3";
import { type Clock, sleep } from "../../core/base/ports/clock.ts";
import { noUsage } from "../../core/base/ports/usage.ts";
import { S3Store } from "../../functions/aws/s3-store.ts";
import type { Command, ModelBucket } from "./bucket.ts";
import { ASSUMED, LIMITS } from "./model.ts";

/** Something that serves one user at a time, in order of arrival. */
class Resource {
  private freeAt = 0;

  constructor(private readonly clock: Clock) {}

  /** Takes it for `ms`, and answers how long it is until that is over. */
  book(ms: number): number {
    this.freeAt = Math.max(this.freeAt, this.clock.now()) + ms;
    return this.freeAt - this.clock.now();
  }

  use(ms: number): Promise<void> {
    return sleep(this.clock, this.book(ms));
  }
}

/** One simulated Lambda: a processor, a network link, and the real S3 store on top of them. */
export class Machine {
  readonly cpu: Resource;
  readonly usage = noUsage();
  readonly store: S3Store;
  private readonly link: Resource;

  /** On a machine that runs `real` code, the time that the code takes is added to the processor's. */
  constructor(
    private readonly clock: Clock,
    bucket: ModelBucket,
    memoryMb: number,
    private readonly real = false,
  ) {
    this.cpu = new Resource(clock);
    this.link = new Resource(clock);
    const send = async (command: Command): Promise<unknown> => {
      await this.request();
      if (command.input.Body) await this.transfer(command.input.Body.length);
      return bucket.send(command).finally(() => this.woken());
    };
    const client = { send, config: { requestChecksumCalculation: async () => "WHEN_REQUIRED" } };
    this.store = new S3Store(client as unknown as S3Client, "bucket", this.usage, { memoryMb });
  }

  /** Waits until the code that made a request has been timed, and the processor has got round to sending it. */
  async request(): Promise<void> {
    if (this.real) await sleep(this.clock, 0);
    await this.cpu.use(ASSUMED.cpuPerRequestMs);
  }

  /** Its code runs from now until the microtask queue is empty. */
  woken(): void {
    if (!this.real) return;
    const since = performance.now();
    setImmediate(() => this.cpu.book(performance.now() - since));
  }

  transfer(bytes: number): Promise<void> {
    this.cpu.book((bytes / 1e6) * ASSUMED.cpuPerMegabyteMs);
    return this.link.use(bytes / LIMITS.bytesPerMs);
  }
}
