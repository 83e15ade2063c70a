import { LambentError } from "../../base/errors/lambent-error.ts";
import { type SearchClient, segment } from "./client.ts";
import { type Cause, type ClusterRefusal, reasonOf, Unavailable } from "./failures.ts";
import { MAX_ID_BYTES } from "./fields.ts";
import { remedyForRequest } from "./item-faults.ts";
import { linesOf, type WriteOperation } from "./items.ts";
import type { Outgoing } from "./outgoing.ts";
import { ownCopies } from "./own-copies.ts";

/** A document that the cluster will not take. */
export interface EsRejection {
  id: string;
  status: number;
  reason: string;
}

export interface Item extends Outgoing {
  /** Its one or two lines. */
  text: string;
}

/** What became of the items of a batch that were not written. */
export interface Unwritten {
  rejections: EsRejection[];
  notFound: number;
  dropped: number;
}

interface Answer {
  _index: string;
  _id: string;
  _version?: number | bigint;
  status: number;
  result?: string;
  failure_store?: string;
  error?: Cause;
  /** How many requests that held the item got no answer before this one. */
  unanswered?: number;
}

interface BulkTarget {
  index: string;
  operation: WriteOperation;
  pipeline?: string;
  /** The keys of pairs are ids that `esRDD` gave, and not the user's. */
  keysWereRead: boolean;
}

/** No fault of the document's, and likely to pass. */
const LOST_NODE = /^(node_(closed|disconnected|not_connected)|connect_transport|shard_not_found)_exception/;
const FILTER = ["status", "error", "result", "failure_store", "_index", "_id", "_version"]
  .map((name) => `items.*.${name}`)
  .join();
const IN_FAILURE_STORE: Cause = { reason: "the data stream put it in its failure store, which has the reason" };

/** Writes one task's batches. Every item has an id, or gets one from its content, so a request can be sent again. */
export class BulkWriter {
  /** The index has turned out to be of time series, whose ids follow from their dimensions and time. */
  private makesIds = false;

  constructor(
    private readonly client: SearchClient,
    private readonly target: BulkTarget,
  ) {}

  /** What a busy cluster turns away is sent again for as long as some of it gets in within each timeout. */
  async write(items: Item[]): Promise<Unwritten> {
    const { client, target } = this;
    const unwritten: Unwritten = { rejections: [], notFound: 0, dropped: 0 };
    // An id that is too long would have the whole request refused.
    let pending = items.filter(({ id }) => {
      const fits = Buffer.byteLength(id) <= MAX_ID_BYTES;
      const reason = `an id has at most ${MAX_ID_BYTES} bytes`;
      if (!fits) unwritten.rejections.push({ id: `${id.slice(0, 100)}…`, status: 400, reason });
      return fits;
    });
    for (let [waits, since] = [0, Date.now()]; pending.length > 0; ) {
      const hadIds = !this.makesIds;
      const answers = await this.send(pending);
      const conflicts = answers.flatMap((answer, i) =>
        answer.status === 409 ? [{ ...answer, item: pending[i] }] : [],
      );
      const own = await ownCopies(client, target.operation === "create" ? conflicts : []);
      const again: Item[] = [];
      let busy: string | undefined;
      for (const [i, answer] of answers.entries()) {
        const item = pending[i];
        if (own.has(item)) continue;
        if (answer.status === 429) {
          busy = this.reasonIn(answer.error ?? {});
          again.push(item);
        } else if (hadIds && this.mayLoseId(item) && answer.error?.reason?.includes("_id must be unset")) {
          this.makesIds = true;
          again.push(item);
        } else this.account(item, answer, unwritten);
      }
      if (again.length < pending.length || busy === undefined) [waits, since] = [0, Date.now()];
      else if (Date.now() - since > client.connection.timeoutMs) {
        const remedy = "Use fewer workers or a smaller batchBytes, or raise timeout.";
        throw new Unavailable(
          `The cluster took no document for ${client.connection.timeoutMs / 1000} s (${busy}). ${remedy}`,
          429,
        );
      }
      pending = again;
      if (busy !== undefined) await client.pause(waits++);
    }
    return unwritten;
  }

  private mayLoseId({ idFrom }: Item): boolean {
    return idFrom === "generated" || (idFrom === "key" && this.target.keysWereRead);
  }

  private reasonIn(error: Cause): string {
    return this.client.clean([error.type, reasonOf(error)].filter(Boolean).join(": ")).slice(0, 1000);
  }

  private account({ id }: Item, answer: Answer, unwritten: Unwritten): void {
    const { index, operation } = this.target;
    const { status, result, unanswered = 0 } = answer;
    const error = answer.error ?? (answer.failure_store === "used" ? IN_FAILURE_STORE : undefined);
    if (!error) {
      // Each delete raises the version by one, so a higher one shows that an unanswered request found the document.
      const wasDeleted = unanswered > 0 && Number(answer._version) > unanswered + 1;
      if (result === "not_found" && !wasDeleted) unwritten.notFound++;
      if (result === "noop" && (operation === "index" || operation === "create")) unwritten.dropped++;
      return;
    }
    // This is how a time-series index says that an id cannot be one of its own.
    if (operation === "delete" && error.type === "resource_not_found_exception") {
      unwritten.notFound++;
      return;
    }
    const reason = this.reasonIn(error);
    if (status === 503 || LOST_NODE.test(reason)) {
      throw new Unavailable(`The document ${id} could not be written: ${reason}`, status);
    }
    const remedy = remedyForRequest(error, reason);
    if (remedy !== undefined) {
      const problem = `The index ${index} cannot be written to (${status} ${reason}). That is no fault of a document's.`;
      throw new LambentError("output", `${problem} ${remedy}`.trim());
    }
    unwritten.rejections.push({ id, status: Math.max(status, 400), reason });
  }

  /** An answer for each item. A request that is too large goes in halves. */
  private async send(items: Item[]): Promise<Answer[]> {
    const { index, pipeline, operation } = this.target;
    const textOf = (item: Item): string =>
      this.makesIds && this.mayLoseId(item) ? linesOf(item, operation, false) : item.text;
    const ndjson = Buffer.from(items.map(textOf).join(""));
    const request = { ndjson, query: { pipeline, filter_path: FILTER }, retries: 0 };
    let sent = 0;
    return this.client.retrying(async () => {
      try {
        const unanswered = sent++;
        const reply = await this.client.request<{ items?: Record<string, Answer>[] }>(
          "POST",
          `/${segment(index)}/_bulk`,
          request,
        );
        if (reply.items?.length === items.length)
          return reply.items.map((item) => ({ ...Object.values(item)[0], unanswered }));
        throw new Unavailable(`The answer to a bulk request did not account for its ${items.length} documents.`);
      } catch (error) {
        const { status, message } = error as ClusterRefusal | Unavailable;
        if (status === 413 && items.length > 1) {
          const half = items.length >> 1;
          return [...(await this.send(items.slice(0, half))), ...(await this.send(items.slice(half)))];
        }
        if (status !== 429 && status !== 413) throw error;
        const reason =
          status === 413 ? `its ${ndjson.length} bytes are more than the cluster takes in a request` : message;
        return items.map(({ id }) => ({ _index: index, _id: id, status, error: { reason } }));
      }
    });
  }
}
