import { mapParallel } from "../../base/streams/parallel.ts";
import { readRecord } from "../../engine/job/records.ts";
import { keys } from "../../engine/job/store-keys.ts";
import type { PublishedJob } from "../catalogue.ts";
import type { LastFiring } from "../schedules/fire.ts";
import { nextTime } from "../schedules/schedule.ts";
import type { JobRunner } from "../service.ts";
import { Refusal, route } from "./route.ts";
import { type CataloguePage, cataloguePage, catalogueQuery, serviceInfo } from "./schemas.ts";
import { isoIf } from "./views.ts";

async function entryOf({ store, clock }: JobRunner, job: PublishedJob): Promise<CataloguePage["jobs"][number]> {
  const schedules = Object.entries(job.schedules).map(async ([name, schedule]) => {
    const { cron, rate, timezone, overlap, maxCost, retries, retryDelaySeconds } = schedule;
    const last = await readRecord<LastFiring>(store, keys.lastFiring(job.name, name));
    const from = cron ? clock.now() : last?.time;
    const nextAt = isoIf(from && nextTime(schedule, from));
    return { name, cron, rate, timezone, overlap, maxCost, retries, retryDelaySeconds, lastJob: last?.jobId, nextAt };
  });
  const triggers = Object.entries(job.triggers ?? {}).map(([name, { files, after }]) => ({ name, files, after }));
  return {
    name: job.name,
    params: job.schema,
    schedules: await Promise.all(schedules),
    triggers: triggers.length > 0 ? triggers : undefined,
  };
}

export const serviceRoutes = [
  route({
    method: "get",
    path: "/catalogue",
    name: "listCatalogue",
    summary: "List the jobs that can be started, with their parameters and schedules",
    takes: { query: catalogueQuery },
    status: 200,
    gives: cataloguePage,
    async serve(service, { query: { limit, cursor = "" } }) {
      const names = (await service.catalogue.names()).filter((name) => name > cursor);
      const entries = await mapParallel(names.slice(0, limit), 4, (name) =>
        service.catalogue.find(name).then(
          (job) => job && entryOf(service, job),
          (error) => (error instanceof Refusal ? { name, schedules: [], error: error.message } : Promise.reject(error)),
        ),
      );
      const jobs = entries.filter((entry) => entry !== undefined);
      return { jobs, next: names.length > limit ? names[limit - 1] : undefined };
    },
  }),
  route({
    method: "get",
    path: "/service",
    name: "getService",
    summary: "The release, the stage, the bucket and what a job can be given",
    takes: {},
    status: 200,
    gives: serviceInfo,
    serve: async ({ version, bucket, capacity, deployment }) => ({ version, ...deployment, bucket, capacity }),
  }),
];
