import { z } from "zod";
import { describeBytes } from "../../base/errors/describe.ts";
import { mapParallel } from "../../base/streams/parallel.ts";
import { type JobRecord, readJob, requestCancel } from "../../engine/job/records.ts";
import { keys } from "../../engine/job/store-keys.ts";
import { listJobIds } from "../job-index.ts";
import type { Service } from "../service.ts";
import { readAttempts } from "./attempts.ts";
import { readLogs } from "./logs.ts";
import { Refusal, route } from "./route.ts";
import {
  accepted,
  attemptsAnswer,
  attemptsQuery,
  jobDetail,
  jobPath,
  jobsPage,
  jobsQuery,
  logsPage,
  logsQuery,
} from "./schemas.ts";
import { detailOf, summaryOf } from "./views.ts";

const NO_JOB = { 404: "There is no such job" };
const RANGE = /^bytes=(\d{1,15})-(\d{1,15})?$/;

export async function jobOf({ store }: Service, id: string): Promise<JobRecord> {
  const record = await readJob(store, id);
  if (!record) throw new Refusal(404, `There is no job ${id}.`, "id");
  return record;
}

export const jobRoutes = [
  route({
    method: "get",
    path: "/jobs",
    name: "listJobs",
    summary: "List jobs, newest first",
    takes: { query: jobsQuery },
    status: 200,
    gives: jobsPage,
    async serve({ store }, { query: { limit, cursor } }) {
      const ids = await listJobIds(store, limit + 1, cursor);
      const records = await mapParallel(ids.slice(0, limit), 16, (id) => readJob(store, id));
      const jobs = records.flatMap((record) => (record ? [summaryOf(record)] : []));
      return { jobs, next: ids.length > limit ? ids[limit - 1] : undefined };
    },
  }),
  route({
    method: "get",
    path: "/jobs/{id}",
    name: "getJob",
    summary: "A job's state, progress, error and cost",
    takes: { path: jobPath },
    status: 200,
    gives: jobDetail,
    refuses: NO_JOB,
    serve: async (service, { path }) => detailOf(await jobOf(service, path.id)),
  }),
  route({
    method: "get",
    path: "/jobs/{id}/result",
    name: "getResult",
    summary: "What a job returned. With a Range header the answer is 206, and as much of that range as fits",
    takes: { path: jobPath, headers: z.object({ Range: z.string().regex(RANGE).optional() }) },
    status: 200,
    gives: z.unknown(),
    refuses: {
      ...NO_JOB,
      409: "The job has not succeeded",
      413: "The result must be read in ranges",
      416: "The range is empty",
    },
    async serve(service, { path: { id }, headers }) {
      const { store, maxResponseBytes: most = Infinity } = service;
      const { state, end } = await jobOf(service, id);
      if (end?.state !== "succeeded") throw new Refusal(409, `The job has no result: its state is ${state}.`);
      const key = keys.result(id, end.epoch);
      const size = (await store.stat(key))?.size;
      if (size === undefined) throw new Refusal(404, "The job's result has expired.");
      if (!headers.Range && size > most) {
        const sizes = `${describeBytes(size)}, and one answer holds ${describeBytes(most)}`;
        throw new Refusal(413, `The result takes ${sizes}. Read it in pieces, starting with Range: bytes=0-`);
      }
      const [, first = 0, last = Infinity] = RANGE.exec(headers.Range ?? "") ?? [];
      const [start, stop] = [Number(first), Math.min(Number(last) + 1, Number(first) + most, size)];
      if (start >= stop) throw new Refusal(416, `The result has ${size} bytes.`, "Range");
      const range = headers.Range && { "Content-Range": `bytes ${start}-${stop - 1}/${size}` };
      const init = { status: range ? 206 : 200, headers: { "Content-Type": "application/json", ...range } };
      return new Response(await store.read(key, start, stop), init);
    },
  }),
  route({
    method: "get",
    path: "/jobs/{id}/logs",
    name: "getLogs",
    summary: "A job's log lines, oldest first",
    takes: { path: jobPath, query: logsQuery },
    status: 200,
    gives: logsPage,
    refuses: NO_JOB,
    async serve(service, { path: { id }, query: { limit, cursor } }) {
      const [, page] = await Promise.all([jobOf(service, id), readLogs(service.store, id, limit, cursor)]);
      return page;
    },
  }),
  route({
    method: "get",
    path: "/jobs/{id}/attempts",
    name: "getAttempts",
    summary: "The attempts of a job's tasks: those that have ended since the cursor, and those that are running",
    takes: { path: jobPath, query: attemptsQuery },
    status: 200,
    gives: attemptsAnswer,
    refuses: NO_JOB,
    serve: async (service, { path: { id }, query: { limit, cursor = "0" } }) =>
      readAttempts(service.store, await jobOf(service, id), Number(cursor), limit),
  }),
  route({
    method: "post",
    path: "/jobs/{id}/cancel",
    name: "cancelJob",
    summary: "Ask a job to stop. One that has ended stays as it is",
    takes: { path: jobPath },
    status: 202,
    gives: accepted,
    refuses: NO_JOB,
    async serve(service, { path: { id } }) {
      const { state, end } = await jobOf(service, id);
      if (!end) await requestCancel(service.store, id);
      // It takes a coordinator to end a job.
      if (state === "queued") await service.launch(id);
      return { id };
    },
  }),
  route({
    method: "post",
    path: "/jobs/{id}/resume",
    name: "resumeJob",
    summary: "Start a coordinator for a job that has none. A job that has one is left alone",
    takes: { path: jobPath },
    status: 202,
    gives: accepted,
    refuses: { ...NO_JOB, 409: "The job has ended" },
    async serve(service, { path: { id } }) {
      const { end } = await jobOf(service, id);
      if (end) throw new Refusal(409, `The job has ended: its state is ${end.state}. Submit it again for a new run.`);
      await service.launch(id);
      return { id };
    },
  }),
];
