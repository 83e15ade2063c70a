import { setTimeout } from "node:timers/promises";
import { BatchWriteItemCommand, type DynamoDBClient, type WriteRequest } from "@aws-sdk/client-dynamodb";
import { defineSink, NonRetryableError, type Sink } from "../../index.ts";
import { described } from "./attributes.ts";
import type { WriteOptions, Written } from "./options.ts";
import { Pace } from "./pace.ts";
import { keyOf, type Pending, requestFor } from "./requests.ts";
import { isThrottle, type Table } from "./table.ts";

const BATCH_ITEMS = 25;
/** A request may have 16 MB as JSON, in which a byte can become six. */
const BATCH_BYTES = 2 << 20;
const BATCHES_AT_ONCE = 4;
/** What one capacity unit writes. */
const UNIT_BYTES = 1024;
const LONGEST_PAUSE_MS = 5000;
/** How long a batch may make no progress at all. */
const PATIENCE_MS = 120_000;

/** A put and a delete can be repeated, so a task that is retried leaves the same items. Nothing waits for a commit. */
export function batchSink(table: Table, { mode, capacity = Infinity }: WriteOptions): Sink<object, Written> {
  return defineSink({
    ...table.shared,
    open: async () => keyOf(await table.describe()),
    async write(batches: AsyncIterable<object[]>, { state: key, concurrency }) {
      const writer = new BatchWriter(table, new Pace(capacity / concurrency));
      let count = 0;
      try {
        for await (const rows of batches) {
          for (const row of rows)
            if (writer.add(requestFor(row, table.name, key, mode === "delete"))) await writer.flush();
          count += rows.length;
        }
        await writer.flush();
        return count;
      } finally {
        writer.client.destroy();
      }
    },
    commit: (counts) => ({ written: counts.reduce((total, count) => total + count, 0) }),
  });
}

/** Sends requests in rounds. No key is in a round twice, and a round ends before the next, so the last row for a key wins. */
class BatchWriter {
  readonly client: DynamoDBClient;
  private readonly round = new Map<string, Pending>();
  private bytes = 0;
  private units = 0;

  constructor(
    private readonly table: Table,
    private readonly pace: Pace,
  ) {
    this.client = table.connect();
  }

  /** Answers whether the round is full. */
  add(pending: Pending): boolean {
    this.round.set(pending.identity, pending);
    this.bytes += pending.bytes;
    this.units += Math.ceil(pending.bytes / UNIT_BYTES);
    return (
      this.round.size >= BATCH_ITEMS * BATCHES_AT_ONCE || this.bytes >= BATCH_BYTES || this.units >= this.pace.perSecond
    );
  }

  async flush(): Promise<void> {
    const all = [...this.round.values()];
    this.round.clear();
    [this.bytes, this.units] = [0, 0];
    const batches = Array.from({ length: Math.ceil(all.length / BATCH_ITEMS) }, (_, i) =>
      all.slice(i * BATCH_ITEMS, (i + 1) * BATCH_ITEMS),
    );
    // All are awaited, so that no request of a failed attempt lands after those of the next.
    for (const sent of await Promise.allSettled(batches.map((batch) => this.send(batch))))
      if (sent.status === "rejected") throw this.table.explained(sent.reason, "write to");
  }

  private async send(batch: Pending[]): Promise<void> {
    let left = batch.map(({ request }) => request);
    for (let [pauseMs, movedAt] = [50, performance.now()]; ; pauseMs = Math.min(pauseMs * 2, LONGEST_PAUSE_MS)) {
      const unprocessed = await this.sendOnce(left).catch((error) => {
        if (isThrottle(error) && performance.now() - movedAt < PATIENCE_MS) return left;
        return error.name === "ValidationException" ? this.findRefused(batch) : Promise.reject(error);
      });
      if (unprocessed.length === 0) return;
      if (unprocessed.length < left.length) [pauseMs, movedAt] = [Math.max(pauseMs / 2, 50), performance.now()];
      if (performance.now() - movedAt > PATIENCE_MS)
        throw new Error(
          `it has left ${left.length} items unprocessed for two minutes. Give a lower capacity, or raise the table's`,
        );
      left = unprocessed;
      await setTimeout(pauseMs * (0.5 + Math.random() / 2));
    }
  }

  /** Answers what is left unprocessed. */
  private async sendOnce(requests: WriteRequest[]): Promise<WriteRequest[]> {
    const { name } = this.table;
    const { UnprocessedItems = {}, ConsumedCapacity } = await this.client.send(
      new BatchWriteItemCommand({ RequestItems: { [name]: requests }, ReturnConsumedCapacity: "TOTAL" }),
    );
    const unprocessed = Object.values(UnprocessedItems).flat();
    await this.pace.used(ConsumedCapacity?.[0]?.CapacityUnits ?? requests.length - unprocessed.length);
    return unprocessed;
  }

  /** For a rule that only the table knows, such as the type of an index's key. Each item is sent alone until one is refused. */
  private async findRefused(batch: Pending[]): Promise<WriteRequest[]> {
    if (batch.length > 1) {
      for (const pending of batch) await this.send([pending]);
      return [];
    }
    return this.sendOnce([batch[0].request]).catch((error) => {
      if (error.name !== "ValidationException") throw error;
      const reason = error.message.replace(/\.?$/, ".");
      throw new NonRetryableError(
        `${this.table.name} cannot take the item ${described(batch[0].key)}: ${reason} Other items stay written.`,
      );
    });
  }
}
