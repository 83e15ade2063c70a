/* What the HTTP API takes and gives. Requests are checked with these, and openapi.json is made from them. */

import { z } from "zod";
import { JOB_ID } from "../../engine/job/spec.ts";
import { JOB_NAME } from "../catalogue.ts";
import { wishes } from "../schedules/schedule.ts";

const time = z.iso.datetime();
const count = z.int().min(0);
const jobId = z.string().regex(JOB_ID);
const anyObject = z.record(z.string(), z.unknown());
const next = z.string().optional().describe("The cursor of the next page, if there is one");
const limit = (initial: number, most: number) => z.coerce.number().int().min(1).max(most).default(initial);

export const jobPath = z.object({ id: jobId });
export const namePath = z.object({ name: z.string().regex(JOB_NAME) });
const givenTime = z.iso.datetime({ offset: true }).refine((text) => Date.parse(text) >= 0, "it must be from 1970 on");
export const submitHeaders = z.object({
  "Idempotency-Key": z.string().min(1).max(256).optional().describe("Requests with the same key start one job"),
});
export const submitBody = z.strictObject({
  job: z.string().min(1).max(100).describe("The name of a published job"),
  params: anyObject.default({}),
  textParams: z.boolean().optional().describe('The parameters were typed as text, so "3" may stand for 3'),
  scheduledAt: givenTime.optional().describe("The time that the run is for"),
  ...wishes,
});
export const backfillBody = z.strictObject({ schedule: z.string().max(40), scheduledAt: givenTime });
export const runsQuery = z.object({ limit: limit(50, 100) });
export const jobsQuery = z.object({ limit: limit(20, 100), cursor: jobId.optional() });
export const catalogueQuery = z.object({ limit: limit(100, 100), cursor: z.string().optional() });
export const logsQuery = z.object({
  limit: limit(1000, 10_000),
  cursor: z
    .string()
    .regex(/^\d{9}-\d{9}\.\d{1,9}$/)
    .optional(),
});
export const attemptsQuery = z.object({
  limit: limit(2000, 4000),
  cursor: z
    .string()
    .regex(/^\d{1,12}$/)
    .optional(),
});

const measures = z.object({
  rowsIn: count.describe("Read from sources, shuffles and caches"),
  rowsOut: count.describe("What the stage's operators gave, before any combining"),
  bytesRead: count,
  bytesWritten: count,
  bytesSpilled: count,
  peakMemory: count,
});

const runningAttempt = z.object({
  id: z.string(),
  stage: count,
  round: count.optional(),
  partition: count,
  reason: z.enum(["first", "retry", "straggler", "rebuild"]),
  startedAt: time,
});

const endedAttempt = runningAttempt.extend({
  endedAt: time,
  outcome: z.enum(["succeeded", "failed", "lost", "stopped"]),
  error: z.string().optional(),
  worker: z.string().optional().describe("This and the rest are there only if the worker replied"),
  cold: z.boolean().optional().describe("Whether it was the worker's first task"),
  workMs: z.number().optional().describe("The time less that of starting the worker and reaching it"),
  ...measures.partial().shape,
});

const stage = z.object({
  id: count,
  label: z.string(),
  steps: z.array(
    z.object({
      operator: z.string(),
      file: z.string().optional(),
      line: count.optional(),
      excerpt: z.string().optional(),
    }),
  ),
  output: z.string().optional().describe("What becomes of its rows, as explain says it"),
  parents: z.array(count).describe("The stages whose output it reads"),
  round: count.optional(),
  tasks: count,
  done: count,
  running: count,
  retries: count,
  startedAt: time,
  endedAt: time.optional(),
  ...measures.shape,
  bytesShuffled: count,
  taskMs: z.number().describe("The times of its tasks, added up"),
  heaviest: z.object({ partition: count, rowsIn: count, bytesRead: count, ms: z.number() }).optional(),
  skew: z.number().optional().describe("The heaviest task's rows over the others' mean, where that matters"),
});

const failure = z.object({
  name: z.string(),
  message: z.string(),
  code: z.string().optional().describe("Set when Lambent raised the error, and not the job's code"),
  frames: z.array(
    z.object({
      file: z.string(),
      line: count,
      column: count,
      name: z.string().optional(),
      excerpt: z.string().optional(),
    }),
  ),
  task: z.object({ stage: z.string(), partition: count, attempts: count }).optional(),
});

const jobSummary = z.object({
  id: jobId,
  job: z.string(),
  schedule: z.string().optional(),
  trigger: z.string().optional(),
  scheduledAt: time.optional().describe("The time that the run is for"),
  attempt: count.optional().describe("Of a run that repeats a failed one for the same time"),
  state: z.enum(["queued", "running", "succeeded", "failed", "cancelled"]),
  createdAt: time,
  startedAt: time.optional(),
  updatedAt: time.optional().describe("A job that has a coordinator is updated every few seconds"),
  endedAt: time.optional(),
  progress: z.object({ tasks: count, done: count }).describe("Of the stages that have begun"),
  error: failure.optional(),
  cost: z.object({
    dollars: z.number().describe("What the counts below come to at the job's prices"),
    lambda: z.number(),
    s3: z.number(),
    estimate: z.boolean().describe("Whether the job ran on a local machine, where nothing is billed"),
    gbSeconds: z.number(),
    storageGbSeconds: z.number().describe("Of workers' disks, beyond the 512 MB that are free"),
    invokes: count,
    reads: count,
    writes: count,
    deletes: count,
    bytesRead: count,
    bytesWritten: count,
  }),
});

export const jobDetail = jobSummary.extend({
  workers: count,
  memory: count,
  coordinators: count.describe("How many have led it"),
  maxCost: z.number().optional(),
  retries: count,
  bytesShuffled: count,
  bytesSpilled: count,
  stages: z.array(stage),
  advice: z.array(z.object({ kind: z.string(), stage: count.optional(), message: z.string() })),
});

export const accepted = z.object({ id: jobId });
export const jobsPage = z.object({ jobs: z.array(jobSummary), next });
export const logsPage = z.object({
  lines: z.array(z.object({ time, source: z.string(), text: z.string() })),
  cursor: z.string().optional().describe("Where to go on from, now or when the job has logged more"),
  more: z.boolean().describe("Whether there are more lines already"),
});
export const attemptsAnswer = z.object({
  attempts: z.array(endedAttempt).describe("In the order that they ended"),
  running: z.array(runningAttempt).describe("All that are running now, whatever the cursor"),
  cursor: z.string().describe("Where to go on from, now or when more have ended"),
  more: z.boolean().describe("Whether more have ended already"),
});

export const cataloguePage = z.object({
  jobs: z.array(
    z.object({
      name: z.string(),
      params: anyObject.optional().describe("JSON Schema"),
      schedules: z.array(
        z.object({
          name: z.string(),
          cron: z.string().optional(),
          rate: z.string().optional(),
          timezone: z.string().optional(),
          overlap: z.string(),
          maxCost: z.number().optional(),
          retries: count.optional(),
          retryDelaySeconds: count.optional(),
          lastJob: jobId.optional(),
          nextAt: time.optional(),
        }),
      ),
      triggers: z
        .array(z.object({ name: z.string(), files: z.string().optional(), after: z.string().optional() }))
        .optional(),
      error: z.string().optional().describe("Why the dev server cannot load the file"),
    }),
  ),
  next,
});

export const backfilled = z.object({
  id: jobId.optional().describe("Left out if the run's record has expired"),
  found: z.enum(["started", "running", "succeeded"]),
});

export const stateView = z.object({
  values: z.array(z.object({ name: z.string(), json: z.string().describe("Cut after 10,000 characters") })),
  files: z.array(
    z.object({
      name: z.string(),
      taken: count,
      batch: z
        .object({ files: count, runs: count, jobId: z.string(), examples: z.array(z.string()) })
        .optional()
        .describe("Files that no run has succeeded with yet"),
    }),
  ),
  changes: z.array(z.object({ jobId: z.string().optional(), at: time })).describe("Newest first"),
  heldBy: z.string().optional().describe("The run that is using it now"),
});

export const serviceInfo = z.object({
  version: z.string(),
  app: z.string().optional().describe("The SST app of a deployment"),
  stage: z.string().optional(),
  bucket: z.string().optional(),
  maxJobs: count.optional().describe("How many jobs run at once. The others wait"),
  grants: z.object({ read: z.array(z.string()), write: z.array(z.string()) }).optional(),
  capacity: z.object({
    workers: count,
    memoryMb: count,
    maxWorkers: count,
    sizesMb: z.array(count).optional(),
    coordinatorMb: count.optional(),
    conf: wishes.conf,
  }),
});

export const refusal = z.object({ error: z.object({ message: z.string(), field: z.string().optional() }) });

export type JobSummary = z.output<typeof jobSummary>;
export type JobDetail = z.output<typeof jobDetail>;
export type JobsPage = z.output<typeof jobsPage>;
export type LogsPage = z.output<typeof logsPage>;
export type AttemptsAnswer = z.output<typeof attemptsAnswer>;
export type CataloguePage = z.output<typeof cataloguePage>;
export type ServiceInfo = z.output<typeof serviceInfo>;
export type SubmitBody = z.input<typeof submitBody>;
export type StateAnswer = z.output<typeof stateView>;
export type Backfilled = z.output<typeof backfilled>;
