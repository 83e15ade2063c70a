import { isLambentError } from "../../base/errors/lambent-error.ts";
import type { JobSpec } from "../../engine/job/spec.ts";
import type { PublishedJob } from "../catalogue.ts";
import type { Service } from "../service.ts";
import { idForKey, type Submission, specFor, start } from "../submit.ts";
import { jobOf } from "./job-routes.ts";
import { Refusal, route } from "./route.ts";
import { accepted, jobPath, submitBody, submitHeaders } from "./schemas.ts";

const REFUSALS = {
  404: "There is no such job",
  409: "The idempotency key was used for another request",
  413: "The body is too long",
  422: "The job file cannot be loaded",
  429: "Too many jobs are waiting",
};

export const submitRoute = route({
  method: "post",
  path: "/jobs",
  name: "submitJob",
  summary: "Start a published job",
  takes: { body: submitBody, headers: submitHeaders },
  status: 202,
  gives: accepted,
  refuses: REFUSALS,
  serve: (service, { body: { scheduledAt, ...body }, headers }) =>
    submit(
      service,
      { ...body, scheduledAt: scheduledAt === undefined ? undefined : Date.parse(scheduledAt) },
      headers["Idempotency-Key"],
    ),
});

/** It takes the published code and not the job's own, which a caller of the API may have no right to start. */
export const rerunRoute = route({
  method: "post",
  path: "/jobs/{id}/rerun",
  name: "rerunJob",
  summary: "Start the published job of this job's name, with this job's parameters, time and settings",
  takes: { path: jobPath, headers: submitHeaders },
  status: 202,
  gives: accepted,
  refuses: REFUSALS,
  async serve(service, { path, headers }) {
    const { name: job, params, textParams, maxCost, settings, scheduledAt } = (await jobOf(service, path.id)).spec;
    const { workers, memoryMb: memory, ...conf } = settings;
    return submit(
      service,
      { job, params, textParams, workers, memory, maxCost, conf, scheduledAt },
      headers["Idempotency-Key"],
    );
  },
});

async function submit(service: Service, body: Submission & { job: string }, key?: string): Promise<{ id: string }> {
  const job = await service.catalogue.find(body.job);
  if (!job)
    throw new Refusal(404, `There is no job named ${JSON.stringify(body.job)}. GET /catalogue lists them.`, "job");
  const spec = checkedSpec(service, job, body);
  const refusal = await service.checkParams(job, body.params, body.textParams);
  if (refusal) throw new Refusal(400, refusal.message, ["params", ...refusal.path].join("."));

  const id = key === undefined ? spec.id : await idForKey(service.store, key, body, spec.id);
  if (!id) throw new Refusal(409, "This key was used for another request. Use a new one.", "Idempotency-Key");
  await start(service, { ...spec, id });
  return { id };
}

/** Tries each field by itself first, to know which to blame. */
function checkedSpec(service: Service, job: PublishedJob, submission: Submission): JobSpec {
  for (const field of ["params", "workers", "memory", "conf"] as const) {
    try {
      specFor(service, job, { params: {}, [field]: submission[field] });
    } catch (error) {
      throw isLambentError(error, "usage") ? new Refusal(400, error.message, field) : error;
    }
  }
  return specFor(service, job, submission);
}
