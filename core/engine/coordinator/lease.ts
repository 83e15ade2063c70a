import { randomBytes } from "node:crypto";
import type { Clock } from "../../base/ports/clock.ts";
import type { Store } from "../../base/ports/store.ts";
import { readRecord, toBytes } from "../job/records.ts";
import { JOB_FORMAT } from "../job/spec.ts";
import { keys, numbered } from "../job/store-keys.ts";

interface LeaseRecord {
  version: typeof JOB_FORMAT;
  expiresAt: number;
  token: string;
}

const LEASE_MS = 60_000;
const RENEW_MS = 15_000;

/** The number of the job's latest coordinator (0 if it has had none), and whether that one seems to be alive. */
export async function readLease(store: Store, jobId: string, now: number): Promise<{ epoch: number; held: boolean }> {
  const names = (await store.children(keys.leases(jobId))) ?? [];
  const epoch = Math.max(0, ...names.filter((name) => /^\d+$/.test(name)).map(Number));
  const record = epoch > 0 ? await readRecord<LeaseRecord>(store, numbered(keys.leases(jobId), epoch)) : undefined;
  return { epoch, held: record !== undefined && record.expiresAt > now };
}

/**
 * The right to lead a job. Each coordinator takes the next number with a conditional write, and renews its own.
 * It only keeps coordinators from wasting each other's work: the journal is what makes two at once harmless.
 */
export class Lease {
  private readonly token = randomBytes(8).toString("hex");
  private renewedAt = 0;

  private constructor(
    private readonly store: Store,
    private readonly clock: Clock,
    private readonly key: string,
    readonly epoch: number,
    /** The holder cannot outlive this, so nobody need wait longer for it. */
    private readonly deadline: number,
  ) {}

  /**
   * Undefined if another coordinator holds the lease. `force` takes it from one that is known to be dead. For a `fresh`
   * job the first number is tried without listing the earlier leases.
   */
  static async acquire(
    { store, clock, deadline = Infinity }: { store: Store; clock: Clock; deadline?: number },
    jobId: string,
    { force = false, fresh = false } = {},
  ): Promise<Lease | undefined> {
    const take = async (epoch: number): Promise<Lease | undefined> => {
      const lease = new Lease(store, clock, numbered(keys.leases(jobId), epoch), epoch, deadline);
      return (await store.create(lease.key, lease.renewal())) ? lease : undefined;
    };
    const first = fresh && (await take(1));
    if (first) return first;
    const { epoch, held } = await readLease(store, jobId, clock.now());
    return held && !force ? undefined : take(epoch + 1);
  }

  async renewIfDue(): Promise<void> {
    if (this.clock.now() - this.renewedAt >= RENEW_MS) await this.store.put(this.key, this.renewal());
  }

  release(): Promise<void> {
    return this.store.put(this.key, this.record(0));
  }

  private renewal(): Uint8Array {
    this.renewedAt = this.clock.now();
    return this.record(Math.min(this.renewedAt + LEASE_MS, this.deadline));
  }

  private record(expiresAt: number): Uint8Array {
    return toBytes({ version: JOB_FORMAT, expiresAt, token: this.token } satisfies LeaseRecord);
  }
}
