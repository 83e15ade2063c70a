import type { PublishedJob } from "../../core/service/catalogue.ts";
import { type CheckedSchedule, nextTime } from "../../core/service/schedules/schedule.ts";

export interface Due {
  job: string;
  schedule: string;
  time: number;
}

/** Stands in for EventBridge Scheduler. As there, a rate schedule is first due when it is made. */
export class Timetable {
  /** By job, schedule and timing, so that a change of timing starts afresh and any other edit does not. */
  private next = new Map<string, number | undefined>();

  /** What has come due since the last call. Of times that were missed, as in a laptop's sleep, only the first is. */
  due(jobs: Iterable<PublishedJob>, now: number): Due[] {
    const due: Due[] = [];
    const next: typeof this.next = new Map();
    for (const job of jobs) {
      for (const [name, schedule] of Object.entries(job.schedules)) {
        const key = JSON.stringify([job.name, name, schedule.cron, schedule.rate, schedule.timezone]);
        const time = this.next.has(key) ? this.next.get(key) : schedule.rate ? now : nextTime(schedule, now);
        const isDue = time !== undefined && time <= now;
        if (isDue) due.push({ job: job.name, schedule: name, time });
        next.set(key, isDue ? following(schedule, time, now) : time);
      }
    }
    this.next = next;
    return due;
  }
}

function following(schedule: CheckedSchedule, time: number, now: number): number | undefined {
  const onTheBeat = nextTime(schedule, time);
  return onTheBeat === undefined || onTheBeat > now ? onTheBeat : nextTime(schedule, now);
}
