import { LambentError } from "../../base/errors/lambent-error.ts";
import { type SearchClient, segment } from "./client.ts";
import { type Cause, ClusterRefusal, reasonOf, Unavailable } from "./failures.ts";
import { type Pinned, pinNow, withNow } from "./now.ts";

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
  /** Some of those have a routing. */
  routed?: boolean;
  pinned?: Pinned;
}

export interface Hit {
  _id: string;
  _index: string;
  _routing?: string;
  _source?: Record<string, unknown>;
  /** Its source as it is stored, if that was asked for and has a number that parsing would spell otherwise. */
  text?: string;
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

export class Expired extends LambentError {}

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
  const asOpenSearch = (): ReturnType<typeof open> =>
    open(
      "_search/point_in_time",
      client.connection.aws?.service === "aoss" ? {} : { allow_partial_pit_creation: false },
    ).catch((error) => {
      // This is how it says that a pattern matches no index.
      if (error instanceof ClusterRefusal && error.reason.includes("invalid id: [null]")) return { pit_id: "" };
      throw lacksRoute(error) ? tooOld(client) : error;
    });
  const opened = await (client.connection.aws
    ? asOpenSearch()
    : open("_pit").catch((error) => (lacksRoute(error) ? asOpenSearch() : Promise.reject(error))));
  const id = opened.id ?? opened.pit_id;
  if (id === undefined) {
    throw new LambentError("input", `${client.connection.urls[0]} does not answer like Elasticsearch. Check nodes.`);
  }
  const openSearch = opened.id === undefined;
  const point: PointInTime = { id, keepAlive, openSearch, asksForVectors: !openSearch, shards: 0, documents: 0 };
  if (id === "") return point;
  const count = (): Promise<Page> => {
    const _source = point.asksForVectors ? { exclude_vectors: false } : undefined;
    return search(client, point, { query: withNow(query, point.pinned), size: 0, track_total_hits: true, _source });
  };
  const isValid = (probe: object): Promise<boolean> =>
    search(client, point, { query: probe, size: 0, track_total_hits: 1 }).then(
      () => true,
      (error) => (error instanceof ClusterRefusal ? false : Promise.reject(error)),
    );
  try {
    point.pinned = await pinNow(client, index, query, isValid);
    const { _shards, hits } = await count().catch((error) => {
      if (!(error instanceof ClusterRefusal && error.reason.includes("exclude_vectors"))) throw error;
      point.asksForVectors = false;
      return count();
    });
    const documents = hits.total?.value ?? 0;
    const filter = [withNow(query, point.pinned), { exists: { field: "_routing" } }];
    const routed =
      documents > 0 && (await search(client, point, { query: { bool: { filter } }, size: 0, track_total_hits: 1 }));
    return { ...point, shards: _shards.total, documents, routed: routed && Boolean(routed.hits.total?.value) };
  } catch (error) {
    await closePointInTime(client, point);
    throw error;
  }
}

/** A cluster says so with no type of error. One that still has types of document takes the route for one of those. */
function lacksRoute(error: unknown): boolean {
  if (!(error instanceof ClusterRefusal)) return false;
  const isUnknown = [400, 405].includes(error.status) && !error.type;
  return (
    isUnknown || /request body is required|unrecognized parameter|Your request: .* is not allowed/.test(error.reason)
  );
}

function tooOld({ connection }: SearchClient): LambentError {
  const problem = `${connection.urls[0]} has no point in time that can be read in pages`;
  return new LambentError("input", `${problem}. Reading needs Elasticsearch 7.12 or OpenSearch 2.4, or later.`);
}

/** Never fails: what is not closed expires. */
export async function closePointInTime(client: SearchClient, { id, openSearch }: PointInTime): Promise<void> {
  const [path, body] = openSearch ? ["/_search/point_in_time", { pit_id: [id] }] : ["/_pit", { id }];
  await client.request("DELETE", path, { body, retries: 0, timeoutMs: 5000 }).catch(() => {});
}

/** One whole page. The same request always has the same answer, so it is safe to send again. */
export function search(
  client: SearchClient,
  point: PointInTime,
  request: { query?: object; [name: string]: unknown },
): Promise<Page> {
  const { id, keepAlive, openSearch } = point;
  // OpenSearch cannot slice an index that has no mapping yet. This filter has it pass over such an index's shards.
  const prunes = openSearch && request.slice !== undefined;
  const filtered = prunes && { query: { bool: { filter: [request.query, { exists: { field: "_id" } }] } } };
  const body = { ...request, ...filtered, pit: { id, keep_alive: keepAlive } };
  const query = { allow_partial_search_results: false, pre_filter_shard_size: prunes ? 1 : undefined };
  return client.retrying(async () => {
    try {
      const page = await client.request<Page>("POST", "/_search", { body, query, retries: 0 });
      expectComplete(page, client);
      return page;
    } catch (error) {
      if (EXPIRED.test((error as Error).message)) {
        const cause = `it was not read for ${keepAlive}, or its index or node is gone`;
        const remedy = "Raise keepAlive, or cache() the dataset so that it is read only once.";
        throw new Expired("input", `The cluster no longer has this dataset's point in time: ${cause}. ${remedy}`);
      }
      if ((error as Error).message.includes("No mapping found for [_shard_doc]")) throw tooOld(client);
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
