/*
 * The program with which the SST component prepares a deployment's jobs. Its arguments are the jobs' folder, a folder
 * to lay out as the bucket, and the capacity as JSON. It prints what it staged.
 */

import { renderFailure, toFailure } from "../../core/base/errors/failure.ts";
import type { StagedJob } from "../../core/service/catalogue.ts";
import { expressionOf } from "../../core/service/schedules/schedule.ts";
import { DiskStore } from "../disk-store.ts";
import { servedJobFiles } from "../job-files.ts";
import { publishFiles } from "../publishing.ts";

const [jobs, folder, capacity] = process.argv.slice(2);
try {
  const published = await publishFiles(new DiskStore(folder), [...servedJobFiles(jobs).values()], JSON.parse(capacity));
  const staged = published.map(
    ({ name, bundle, engine, schedules, triggers = {} }): StagedJob => ({
      watches: Object.values(triggers).flatMap(({ files }) => files ?? []),
      name,
      bundle,
      engine,
      schedules: Object.entries(schedules).map(([name, schedule]) => ({
        name,
        expression: expressionOf(schedule),
        timezone: schedule.timezone,
      })),
    }),
  );
  console.log(JSON.stringify(staged));
} catch (error) {
  console.error(renderFailure(toFailure(error)));
  process.exitCode = 1;
}
