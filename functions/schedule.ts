/* Starts the job of a schedule that is due, or those that files have arrived for. Each event comes at least once. */

import { expectVersion } from "../core/base/codec/codec.ts";
import { type Firing, fire } from "../core/service/schedules/fire.ts";
import { filesArrived } from "../core/service/triggers/arrivals.ts";
import { type ArrivalEvent, pathsIn } from "./aws/arrival-events.ts";
import { deployedStarter } from "./aws/deployment.ts";
import { EVENT_FORMAT, type ScheduleEvent } from "./aws/events.ts";

const starter = deployedStarter();

export async function handler(event: ScheduleEvent | ArrivalEvent): Promise<Firing | { started: string[] }> {
  if ("schedule" in event) return fireSchedule(event);
  const started = await filesArrived(starter, pathsIn(event));
  if (started.length > 0) console.log(JSON.stringify({ started }));
  return { started };
}

async function fireSchedule({ version, job, schedule, time }: ScheduleEvent): Promise<Firing> {
  expectVersion("schedule event", version, EVENT_FORMAT);
  if (Number.isNaN(Date.parse(time))) throw new Error(`The event's time must be in ISO form, not ${time}.`);
  const firing = await fire(starter, job, schedule, Date.parse(time));
  console.log(JSON.stringify({ job, schedule, time, ...firing }));
  return firing;
}
