import { LambentError } from "../../base/errors/lambent-error.ts";
import { type CheckedSchedule, nextTime } from "./schedule.ts";

const MOST_TIMES = 10_000;

/** When a schedule is due, from `from` to `to`, both included. A rate counts from `from`. */
export function timesBetween(
  schedule: Pick<CheckedSchedule, "cron" | "rate" | "timezone">,
  from: number,
  to: number,
): number[] {
  const times: number[] = [];
  for (
    let time = schedule.rate ? from : nextTime(schedule, from - 1);
    time !== undefined && time <= to;
    time = nextTime(schedule, time)
  ) {
    if (times.push(time) > MOST_TIMES)
      throw new LambentError(
        "usage",
        `The schedule is due more than ${MOST_TIMES} times in that range. Take a shorter one.`,
      );
  }
  return times;
}
