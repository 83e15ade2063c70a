import { toJson } from "../../base/codec/json.ts";
import { hasOwnSpellings, memberOf, partsOf } from "../../files/formats/json/members.ts";
import { onOneLine } from "../../files/formats/json/verbatim.ts";
import { type SearchClient, textOfAnswer } from "./client.ts";
import { type Hit, type Page, type PointInTime, search } from "./point-in-time.ts";

export interface Slice {
  point: PointInTime;
  id: number;
  max: number;
}

interface Paging {
  pageSize: number;
  /** The reader may well stop after the first page. */
  lazy?: boolean;
  withText?: boolean;
}

/** The hits of one slice, in the order of the index. The next page is fetched while this one is used. */
export async function* pagesOf(
  client: SearchClient,
  { point, id, max }: Slice,
  request: { query: object },
  { pageSize, lazy, withText }: Paging,
): AsyncIterable<Hit[]> {
  // OpenSearch 2 has no `_shard_doc`, and a `_doc` is unique only within a shard. A page must outsize any tie.
  const [sort, size] = point.openSearch ? ["_doc", Math.max(pageSize, point.shards + 1)] : ["_shard_doc", pageSize];
  const common = { ...request, size, sort: [sort], slice: max > 1 ? { id, max } : undefined };
  const fetch = (at: PointInTime, after?: Hit): Promise<Page> => {
    const page = search(client, at, { ...common, search_after: after?.sort, track_total_hits: !after });
    page.catch(() => {});
    return page;
  };

  let page = await fetch(point);
  const total = page.hits.total?.value;
  for (let read = 0; ; ) {
    const { hits } = page.hits;
    if (withText) addTexts(page);
    const last = hits.length < size || read + hits.length === total;
    // A tie that the page may have cut is left whole to the next.
    const whole = last || !point.openSearch ? hits : hits.filter((hit) => hit.sort[0] !== hits[size - 1].sort[0]);
    read += whole.length;
    if (last || whole.length === 0) {
      if (read !== total) {
        const remedy = toJson(request.query).includes("now")
          ? " If the query has now, put a fixed time in its place."
          : "";
        throw new Error(`The cluster counted ${total} documents in slice ${id}, but gave ${read}.${remedy}`);
      }
      yield whole;
      return;
    }
    const following = (): Promise<Page> => fetch({ ...point, id: page.pit_id ?? point.id }, whole.at(-1));
    const ahead = lazy ? undefined : following();
    yield whole;
    page = await (ahead ?? following());
  }
}

function addTexts(page: Page): void {
  const whole = textOfAnswer(page) ?? "";
  if (!hasOwnSpellings(whole)) return;
  for (const [i, hit] of partsOf(memberOf(memberOf(whole, "hits") ?? "", "hits") ?? "").entries()) {
    const source = memberOf(hit, "_source");
    if (source && hasOwnSpellings(source)) page.hits.hits[i].text = onOneLine(source);
  }
}
