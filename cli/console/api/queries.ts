import { useInfiniteQuery, useQuery } from "@tanstack/react-query";
import type {
  CataloguePage,
  JobDetail,
  JobsPage,
  ServiceInfo,
  StateAnswer,
} from "../../../core/service/api/schemas.ts";
import { get, isRefusal } from "./request.ts";

export type Published = CataloguePage["jobs"][number];
export type Stage = JobDetail["stages"][number];

/** A coordinator stores its status this often. A hidden tab does not poll. */
export const LIVE_MS = 1000;
const IDLE_MS = 5000;

export function useService() {
  return useQuery({ queryKey: ["service"], queryFn: () => get<ServiceInfo>("/service"), staleTime: Infinity });
}

export function useJobs() {
  return useInfiniteQuery({
    queryKey: ["jobs"],
    queryFn: ({ pageParam }) => get<JobsPage>("/jobs?limit=25", pageParam),
    initialPageParam: "",
    getNextPageParam: ({ next }) => next,
    // Each page is read again, so more of them are read less often.
    refetchInterval: ({ state: { data: { pages = [] } = {} } }) =>
      Math.max(pages.length, 1) * (pages.some(({ jobs }) => jobs.some((job) => !job.endedAt)) ? 2 * LIVE_MS : IDLE_MS),
  });
}

export function useJob(id: string, everyMs = LIVE_MS) {
  return useQuery({
    queryKey: ["job", id],
    queryFn: () => get<JobDetail>(`/jobs/${id}`),
    refetchInterval: ({ state }) => !state.data?.endedAt && !isRefusal(state.error) && everyMs,
  });
}

export function useCatalogue() {
  return useQuery({
    queryKey: ["catalogue"],
    async queryFn() {
      const pages = [await get<CataloguePage>("/catalogue")];
      while (pages[0].next) pages.unshift(await get<CataloguePage>("/catalogue", pages[0].next));
      return pages.reverse().flatMap(({ jobs }) => jobs);
    },
    refetchInterval: IDLE_MS,
  });
}

export function useRuns(name: string) {
  return useQuery({
    queryKey: ["runs", name],
    queryFn: () => get<JobsPage>(`/catalogue/${name}/runs?limit=50`),
    refetchInterval: IDLE_MS,
  });
}

export function useJobState(name: string) {
  return useQuery({
    queryKey: ["state", name],
    queryFn: () => get<StateAnswer>(`/catalogue/${name}/state`),
    refetchInterval: IDLE_MS,
  });
}
