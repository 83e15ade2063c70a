import { EVENT_FORMAT, type ScheduleEvent } from "../functions/aws/events.ts";
import type { Checked } from "./args.ts";
import { type DeployedJob, titleOf } from "./jobs.ts";
import { transformed } from "./transforms.ts";

/** SST's default is none. A repeated delivery starts no second job. */
const RETRIES = 10;

/** An EventBridge schedule for each that a job declares, and one for the sweeper. */
export function createSchedules(
  name: string,
  { transform }: Checked,
  jobs: DeployedJob[],
  functions: Record<"schedule" | "sweeper", sst.aws.Function>,
  parent: $util.Resource,
): void {
  const create = (title: string, args: sst.aws.CronV2Args): sst.aws.CronV2 =>
    new sst.aws.CronV2(...transformed([transform.cron], name + title, args, { parent }));
  create("Sweep", { schedule: "rate(1 minute)", function: functions.sweeper.arn });
  for (const job of jobs) {
    for (const { name: schedule, expression, timezone } of job.schedules) {
      // A rate schedule fires as it is made, so this waits for the job to be there.
      const event = job.published.apply(
        (published): ScheduleEvent => ({
          version: EVENT_FORMAT,
          job: published,
          schedule,
          time: "<aws.scheduler.scheduled-time>",
        }),
      );
      create(`Run${titleOf(job.name, schedule)}`, {
        schedule: expression as `cron(${string})`,
        timezone,
        function: functions.schedule.arn,
        event,
        retries: RETRIES,
      });
    }
  }
}
