import { LambentError } from "../../errors/lambent-error.ts";
import { type SearchClient, segment } from "./client.ts";
import { type Cause, ClusterRefusal, reasonOf, Unavailable } from "./failures.ts";

/** An index as it was at one moment, and what the cluster that holds it understands. It goes into the journal. */
export interface PointInTime {
  id: string;
  keepAlive: string;
  openSearch: boolean;
  /** From 9.2, Elasticsearch leaves vectors out of `_source` unless asked. Older ones refuse the question. */
  asksForVectors: boolean;
  shards: number;
  /** How many match the query. */
  documents: number;
}

export interface Hit {
  _id: string;
  _index: string;
  _source?: Record<string, unknown>;
  sort: [number | bigint];
  [name: string]: unknown;
}

interface Shards {
  total: number;
  successful: number;
  failed: number;
  failures?: { reason?: Cause }[];
}

export interface Page {
  pit_id?: string;
  timed_out: boolean;
  terminated_early?: boolean;
  _shards: Shards;
  hits: { total?: { value: number }; hits: Hit[] };
}

const EXPIRED = /search.context.missing|No search context found/i;

/** It tells the products apart by trying, since asking for the version takes a privilege that readers often lack. */
export async function openPointInTime(
  client: SearchClient,
  index: string,
  query: object,
  keepAlive: string,
): Promise<PointInTime> {
  const open = (route: string, more = {}): Promise<{ id?: string; pit_id?: string }> =>
    client.request("POST", `/${segment(index)}/${route}`, { query: { keep_alive: keepAlive, ...more } });
  const opened = await open("_pit").catch((error) => {
    // OpenSearch has no such route, and says so without a type of error.
    if (!(error instanceof ClusterRefusal && [400, 405].includes(error.status) && !error.type)) throw error;
    return open("_search/point_in_time", { allow_partial_pit_creation: false }).catch((error) =>
      // This is how it says that a pattern matches no index.
      error instanceof ClusterRefusal && error.reason.includes("invalid id: [null]")
        ? { pit_id: "", id: undefined }
        : Promise.reject(error),
    );
  });
  const id = opened.id ?? opened.pit_id;
  if (id === undefined) {
    throw new LambentError("input", `${client.connection.urls[0]} does not answer like Elasticsearch. Check nodes.`);
  }
  const openSearch = opened.id === undefined;
  const point = { id, keepAlive, openSearch, asksForVectors: !openSearch, shards: 0, documents: 0 };
  if (id === "") return point;
  const count = (): Promise<Page> => {
    const _source = point.asksForVectors ? { exclude_vectors: false } : undefined;
    return search(client, point, { query, size: 0, track_total_hits: true, _source });
  };
  try {
    const { _shards, hits } = await count().catch((error) => {
      if (!(error instanceof ClusterRefusal && error.reason.includes("exclude_vectors"))) throw error;
      point.asksForVectors = false;
      return count();
    });
    return { ...point, shards: _shards.total, documents: hits.total?.value ?? 0 };
  } catch (error) {
    await closePointInTime(client, point);
    throw error;
  }
}

/** Never fails: what is not closed expires. */
export async function closePointInTime(client: SearchClient, { id, openSearch }: PointInTime): Promise<void> {
  const [path, body] = openSearch ? ["/_search/point_in_time", { pit_id: [id] }] : ["/_pit", { id }];
  await client.request("DELETE", path, { body, retries: 0, timeoutMs: 5000 }).catch(() => {});
}

/** One whole page. The same request always has the same answer, so it is safe to send again. */
export function search(client: SearchClient, { id, keepAlive }: PointInTime, request: object): Promise<Page> {
  const body = { ...request, pit: { id, keep_alive: keepAlive } };
  const query = { allow_partial_search_results: false };
  return client.retrying(async () => {
    try {
      const page = await client.request<Page>("POST", "/_search", { body, query, retries: 0 });
      expectComplete(page, client);
      return page;
    } catch (error) {
      if (EXPIRED.test((error as Error).message)) {
        const cause = `it was not read for ${keepAlive}, or its index or node is gone`;
        const remedy = "Raise keepAlive, or cache() the dataset so that it is read only once.";
        throw new LambentError("input", `The cluster no longer has this dataset's point in time: ${cause}. ${remedy}`);
      }
      throw error instanceof ClusterRefusal && error.status >= 500
        ? new Unavailable(error.message, error.status)
        : error;
    }
  });
}

function expectComplete({ _shards: shards, timed_out, hits }: Page, client: SearchClient): void {
  if (!shards || !hits) throw new Unavailable("The answer to a search was not a page of hits.");
  if (timed_out) throw new Unavailable("The cluster ran out of time for a search, and gave only a part of the page.");
  const missing = Math.max(shards.failed, shards.total - shards.successful);
  if (missing === 0) return;
  const why = client.clean(reasonOf(shards.failures?.[0]?.reason)) || "no reason was given";
  throw new Unavailable(`${missing} of ${shards.total} shards failed to answer a search: ${why}`);
}
