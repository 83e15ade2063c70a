import { isLambentError } from "../../base/errors/lambent-error.ts";
import { mapParallel } from "../../base/streams/parallel.ts";
import { readJob } from "../../engine/job/records.ts";
import { isUnderWay } from "../../state/holding.ts";
import { StateStore } from "../../state/state-store.ts";
import { viewOf } from "../../state/upkeep.ts";
import { listRunIds } from "../job-index.ts";
import { backfill } from "../schedules/attempts.ts";
import { Refusal, route } from "./route.ts";
import { backfillBody, backfilled, jobsPage, namePath, runsQuery, stateView } from "./schemas.ts";
import { summaryOf } from "./views.ts";

/** A caller's clock may be a little ahead. */
const CLOCK_SKEW_MS = 5000;

/** What concerns all the runs of one name. */
export const historyRoutes = [
  route({
    method: "get",
    path: "/catalogue/{name}/runs",
    name: "listRuns",
    summary: "List the latest runs of the job with this name, newest first",
    takes: { path: namePath, query: runsQuery },
    status: 200,
    gives: jobsPage,
    async serve({ store }, { path: { name }, query: { limit } }) {
      const records = await mapParallel(await listRunIds(store, name, limit), 16, (id) => readJob(store, id));
      return { jobs: records.flatMap((record) => (record ? [summaryOf(record)] : [])) };
    },
  }),
  route({
    method: "get",
    path: "/catalogue/{name}/state",
    name: "getState",
    summary: "What the job with this name keeps between its runs",
    takes: { path: namePath },
    status: 200,
    gives: stateView,
    serve({ store, stateOf }, { path: { name } }) {
      const { state = new StateStore(store, name), isRunning } = stateOf?.(name) ?? {};
      return viewOf(state, isRunning ?? ((holder) => isUnderWay(store, holder)));
    },
  }),
  route({
    method: "post",
    path: "/catalogue/{name}/backfill",
    name: "backfill",
    summary: "Start a schedule's run for a past time, unless one has succeeded or is under way",
    takes: { path: namePath, body: backfillBody },
    status: 202,
    gives: backfilled,
    refuses: {
      404: "There is no such job or schedule",
      409: "Too many runs for that time have failed",
      429: "Too many jobs are waiting",
    },
    async serve(service, { path: { name }, body: { schedule, scheduledAt } }) {
      const job = await service.catalogue.find(name);
      if (!job || !Object.hasOwn(job.schedules, schedule)) {
        throw new Refusal(
          404,
          `There is no job ${name} with a schedule ${JSON.stringify(schedule)}. GET /catalogue lists them.`,
          "schedule",
        );
      }
      const time = Date.parse(scheduledAt);
      if (time > service.clock.now() + CLOCK_SKEW_MS)
        throw new Refusal(400, "That time has not come. The schedule will run it.", "scheduledAt");
      return backfill(service, job, schedule, time).catch((error) =>
        Promise.reject(isLambentError(error, "limit") ? new Refusal(409, error.message) : error),
      );
    },
  }),
];
