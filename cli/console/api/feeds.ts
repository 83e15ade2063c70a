/* What a job only ever adds to. Each poll asks for what is new, and none is made once all has been read. */

import { useQuery, useQueryClient } from "@tanstack/react-query";
import type { AttemptsAnswer, JobDetail, LogsPage } from "../../../core/service/api/schemas.ts";
import { LIVE_MS } from "./queries.ts";
import { get } from "./request.ts";

/** Of more than this a page keeps the latest. */
const MOST_ITEMS = 200_000;

export interface Feed<Item, Page> {
  items: Item[];
  /** How many earlier items were let go. */
  dropped: number;
  last: Page;
  complete: boolean;
}

function useFeed<Item, Page extends { cursor?: string; more: boolean }>(
  job: JobDetail,
  route: string,
  itemsOf: (page: Page) => Item[],
) {
  const client = useQueryClient();
  const queryKey = [route, job.id];
  return useQuery({
    queryKey,
    async queryFn(): Promise<Feed<Item, Page>> {
      const { items = [], dropped = 0, last } = client.getQueryData<Feed<Item, Page>>(queryKey) ?? {};
      // A job stores its last lines and attempts before it ends, so only a request made after that has them all.
      const hadEnded = job.endedAt !== undefined;
      const page = await get<Page>(`/jobs/${job.id}/${route}`, last?.cursor);
      const fresh = itemsOf(page);
      return {
        items: fresh.length > 0 ? items.concat(fresh).slice(-MOST_ITEMS) : items,
        dropped: dropped + Math.max(items.length + fresh.length - MOST_ITEMS, 0),
        last: page,
        complete: hadEnded && !page.more,
      };
    },
    structuralSharing: false,
    staleTime: ({ state }) => (state.data?.complete ? Infinity : 0),
    refetchInterval: ({ state: { data, error } }) => !data?.complete && (data?.last.more && !error ? 10 : LIVE_MS),
  });
}

export function useAttempts(job: JobDetail) {
  return useFeed(job, "attempts?limit=4000", (page: AttemptsAnswer) => page.attempts);
}

export function useLogs(job: JobDetail) {
  return useFeed(job, "logs?limit=10000", (page: LogsPage) => page.lines);
}
