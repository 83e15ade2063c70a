import { setTimeout as sleep } from "node:timers/promises";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import { type Cause, reasonOf } from "../../connector/failures.ts";
import type { Carried } from "../dealing.ts";
import type { Reject } from "../documents.ts";
import { MORE_MEMORY } from "./building-node.ts";
import { type NodeApi, NodeError } from "./node-api.ts";

export type Entry = [id: string, carried: Carried];

interface Reply {
  errors: boolean;
  items: { index: { status: number; error?: Cause } }[];
}

const BATCH_CHARACTERS = 2 << 20;
const BATCH_DOCUMENTS = 10_000;
const MAX_TRIES = 12;

/** Fills an index with several requests under way. Each id must come once, since requests may overtake each other. */
export class BulkLoader {
  private readonly sent: Promise<Reject[]>[] = [];
  private batch: Entry[] = [];
  private characters = 0;

  /** `reject` is called in the order of the documents, and may throw. */
  constructor(
    private readonly api: NodeApi,
    private readonly index: string,
    private readonly atOnce: number,
    private readonly reject: (reject: Reject) => void,
  ) {}

  /** Answers whether it is time to `flush`. */
  add(entry: Entry): boolean {
    this.batch.push(entry);
    this.characters += sourceOf(entry).length;
    return this.characters >= BATCH_CHARACTERS || this.batch.length >= BATCH_DOCUMENTS;
  }

  /** Sends what has been added, and waits until fewer than `atOnce` requests are under way. */
  async flush(atOnce = this.atOnce): Promise<void> {
    if (this.batch.length > 0) {
      const sending = this.send(this.batch);
      sending.catch(() => {});
      this.sent.push(sending);
      [this.batch, this.characters] = [[], 0];
    }
    while (this.sent.length >= atOnce)
      for (const each of await (this.sent.shift() as Promise<Reject[]>)) this.reject(each);
  }

  finish(): Promise<void> {
    return this.flush(1);
  }

  private async send(batch: Entry[], tries = 1): Promise<Reject[]> {
    const path = `${this.index}/_bulk?filter_path=errors,items.*.status,items.*.error`;
    const { errors, items } = await this.api.call<Reply>("POST", path, bodyOf(batch)).catch((error): Reply => {
      if (!(error instanceof NodeError) || error.status !== 429) throw error;
      return { errors: true, items: batch.map(() => ({ index: { status: 429, error: { reason: error.reason } } })) };
    });
    if (!errors) return [];

    const rejects: Reject[] = [];
    const busy: Entry[] = [];
    for (const [i, { index: item }] of items.entries()) {
      if (!item.error) continue;
      const reason = reasonOf(item.error);
      if (item.status === 400) rejects.push({ id: batch[i][0], reason, record: sourceOf(batch[i]) });
      else if (item.status === 429 && tries < MAX_TRIES) busy.push(batch[i]);
      else throw failure(item.status, reason, batch[i][0]);
    }
    if (busy.length === 0) return rejects;
    await sleep(Math.min(50 * 2 ** tries, 5000));
    return [...rejects, ...(await this.send(busy, tries + 1))];
  }
}

export function sourceOf([, carried]: Entry): string {
  return typeof carried === "string" ? carried : carried[0];
}

function bodyOf(batch: Entry[]): Buffer {
  let text = "";
  for (const entry of batch) {
    const [id, carried] = entry;
    const routing = typeof carried === "string" ? "" : `,"routing":${JSON.stringify(carried[1])}`;
    text += `{"index":{"_id":${JSON.stringify(id)}${routing}}}\n${sourceOf(entry)}\n`;
  }
  return Buffer.from(text);
}

function failure(status: number, reason: string, id: string): Error {
  const problem = `The building node could not index the document ${JSON.stringify(id)}: ${reason}.`;
  if (status === 429) return new LambentError("limit", `${problem} ${MORE_MEMORY}`);
  if (reason.includes("No space left"))
    return new LambentError("limit", `${problem} Use more shards, or give the builder more disk.`);
  return new Error(problem);
}
