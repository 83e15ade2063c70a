import { isDeepStrictEqual } from "node:util";
import { parseJson } from "../../formats/json/parse.ts";
import { type SearchClient, segment } from "./client.ts";
import { type Cause, ClusterRefusal, reasonOf, Unavailable } from "./failures.ts";
import { MAX_ID_BYTES } from "./fields.ts";
import type { Item, WriteOperation } from "./items.ts";

/** A document that the cluster will not take. */
export interface EsRejection {
  id: string;
  status: number;
  reason: string;
}

interface Answer {
  _index: string;
  status: number;
  error?: Cause;
}

interface BulkTarget {
  index: string;
  operation: WriteOperation;
  pipeline?: string;
}

/** No fault of the document's, so it must not be skipped. */
const LOST_NODE = /^(node_(closed|disconnected|not_connected)|connect_transport|shard_not_found)_exception/;
const FILTER = "items.*.status,items.*.error,items.*._index";

/**
 * Writes one batch, and answers what was rejected. Every item has an id, so a request whose answer is lost can be sent
 * again. What a busy cluster turns away is sent again for as long as some of it gets in within each timeout.
 */
export async function writeBatch(client: SearchClient, target: BulkTarget, items: Item[]): Promise<EsRejection[]> {
  const rejections: EsRejection[] = [];
  // An id that is too long would have the whole request refused.
  let pending = items.filter(({ id }) => {
    const fits = Buffer.byteLength(id) <= MAX_ID_BYTES;
    if (!fits)
      rejections.push({ id: `${id.slice(0, 100)}…`, status: 400, reason: `an id has at most ${MAX_ID_BYTES} bytes` });
    return fits;
  });
  for (let [waits, since] = [0, Date.now()]; pending.length > 0; ) {
    const answers = await send(client, target, pending);
    const own = target.operation === "create" ? await alreadyCreated(client, pending, answers) : undefined;
    const busy: Item[] = [];
    let why = "";
    for (const [i, { status, error }] of answers.entries()) {
      const item = pending[i];
      if (!error || own?.has(item)) continue;
      const reason = client.clean([error.type, reasonOf(error)].filter(Boolean).join(": ")).slice(0, 1000);
      if (status === 503 || LOST_NODE.test(reason))
        throw new Unavailable(`The document ${item.id} could not be written: ${reason}`, status);
      if (status === 429) {
        busy.push(item);
        why = reason;
      } else rejections.push({ id: item.id, status, reason });
    }
    if (busy.length < pending.length) [waits, since] = [0, Date.now()];
    else if (Date.now() - since > client.connection.timeoutMs) {
      const remedy = "Use fewer workers or a smaller batchBytes, or raise timeout.";
      throw new Unavailable(
        `The cluster took no document for ${client.connection.timeoutMs / 1000} s (${why}). ${remedy}`,
        429,
      );
    }
    pending = busy;
    if (busy.length > 0) await client.pause(waits++);
  }
  return rejections;
}

/** An answer for each item. A request that is too large goes in halves. */
async function send(client: SearchClient, target: BulkTarget, items: Item[]): Promise<Answer[]> {
  const { index, pipeline } = target;
  const ndjson = Buffer.from(items.map(({ text }) => text).join(""));
  const request = { ndjson, query: { pipeline, filter_path: FILTER }, retries: 0 };
  return client.retrying(async () => {
    try {
      const reply = await client.request<{ items?: Record<string, Answer>[] }>(
        "POST",
        `/${segment(index)}/_bulk`,
        request,
      );
      if (reply.items?.length === items.length) return reply.items.map((item) => Object.values(item)[0]);
      throw new Unavailable(`The answer to a bulk request did not account for its ${items.length} documents.`);
    } catch (error) {
      const { status, message } = error as ClusterRefusal | Unavailable;
      if (status === 413 && items.length > 1) {
        const half = items.length >> 1;
        return [
          ...(await send(client, target, items.slice(0, half))),
          ...(await send(client, target, items.slice(half))),
        ];
      }
      if (status !== 429 && status !== 413) throw error;
      const reason =
        status === 413 ? `its ${ndjson.length} bytes are more than the cluster takes in a request` : message;
      return items.map(() => ({ _index: index, status, error: { reason } }));
    }
  });
}

/** The items that conflict only with themselves, as written by an earlier attempt. */
async function alreadyCreated(client: SearchClient, items: Item[], answers: Answer[]): Promise<Set<Item>> {
  const conflicts = items.flatMap((item, i) =>
    answers[i].status === 409 ? [{ item, _index: answers[i]._index }] : [],
  );
  const own = new Set(conflicts.map(({ item }) => item).filter(({ generated }) => generated));
  const doubtful = conflicts.filter(({ item }) => !item.generated);
  if (doubtful.length === 0) return own;
  const docs = doubtful.map(({ item, _index }) => ({ _index, _id: item.id, routing: item.routing }));
  const get = (query = {}): Promise<{ docs?: { _source?: unknown }[] }> =>
    client.request("POST", "/_mget", { body: { docs }, query, ignore: [403] });
  const stored = await get({ _source_exclude_vectors: false }).catch((error) =>
    error instanceof ClusterRefusal && error.status === 400 ? get() : Promise.reject(error),
  );
  for (const [i, { item }] of doubtful.entries()) {
    if (isDeepStrictEqual(stored.docs?.[i]._source, parseJson(item.text.split("\n")[1]))) own.add(item);
  }
  return own;
}
