import type { AttemptsAnswer, JobDetail } from "../../core/service/api/schemas.ts";
import { inLanes } from "./lanes.ts";

const [STAGES, TASKS] = [1, 2];

/** A job in the Trace Event Format, which Perfetto and chrome://tracing open. What is running ends at the last update. */
export function chromeTrace(
  job: JobDetail,
  { attempts, running }: Pick<AttemptsAnswer, "attempts" | "running">,
): string {
  const origin = Date.parse(job.startedAt ?? job.createdAt);
  const last = job.endedAt ?? job.updatedAt ?? job.createdAt;
  const spanOf = <T extends { startedAt: string; endedAt?: string }>({ startedAt, endedAt = last, ...args }: T) => {
    const [start, end] = [startedAt, endedAt].map((time) => (Date.parse(time) - origin) * 1000);
    return { start, end: Math.max(start, end), args };
  };
  const labels = new Map(job.stages.map(({ id, label }) => [id, label]));
  const stages = inLanes(job.stages.map(spanOf)).map(({ start, end, lane, args: { label, steps: _, ...args } }) => ({
    ...{ ph: "X", cat: "stage", pid: STAGES, tid: lane + 1, ts: start, dur: end - start },
    ...{ name: label, args },
  }));
  const all: (AttemptsAnswer["running"][number] & Partial<AttemptsAnswer["attempts"][number]>)[] = [
    ...attempts,
    ...running,
  ];
  const tasks = inLanes(all.map(spanOf)).flatMap(({ start, end, lane, args }) => {
    const { stage, partition, outcome = "running", cold, workMs = 0 } = args;
    const event = { ph: "X", cat: outcome, pid: TASKS, tid: lane + 1, ts: start, dur: end - start };
    const name = `${labels.get(stage) ?? `stage ${stage}`} #${partition}`;
    const coldStart = { ...event, cat: "cold", name: "cold start", dur: Math.max(event.dur - workMs * 1000, 0) };
    return [{ ...event, name, args }, ...(cold ? [coldStart] : [])];
  });
  const names = [
    { ph: "M", name: "process_name", pid: STAGES, args: { name: "Stages" } },
    { ph: "M", name: "process_name", pid: TASKS, args: { name: "Task attempts" } },
  ];
  const otherData = { id: job.id, job: job.job, state: job.state, startedAt: job.startedAt };
  return JSON.stringify({ traceEvents: [...names, ...stages, ...tasks], displayTimeUnit: "ms", otherData });
}
