import type { JobEvent, Monitor } from "../../core/base/ports/monitor.ts";

/** The facts of an ended job that become metrics, with their units. CloudWatch bills for each one of each job name. */
const METRICS = {
  succeeded: "Count",
  failed: "Count",
  durationMs: "Milliseconds",
  dollars: "None",
  tasks: "Count",
  retries: "Count",
  bytesShuffled: "Bytes",
};

/** One line of JSON. That of an ended job is in the embedded metric format, from which CloudWatch makes metrics. */
function logLineOf(event: JobEvent, now: number): string {
  const level = event.state === "failed" ? "ERROR" : event.event === "task.failed" ? "WARN" : "INFO";
  const line = { timestamp: new Date(now).toISOString(), level, ...event };
  if (event.event !== "job.ended") return JSON.stringify(line);
  const Metrics = Object.entries(METRICS).map(([Name, Unit]) => ({ Name, Unit }));
  return JSON.stringify({
    ...line,
    succeeded: Number(event.state === "succeeded"),
    failed: Number(event.state === "failed"),
    _aws: { Timestamp: now, CloudWatchMetrics: [{ Namespace: "Lambent", Dimensions: [["job"]], Metrics }] },
  });
}

/** Lambda puts a prefix before what `console` writes, and a line with a prefix is not JSON. */
export function cloudWatchMonitor(now: () => number): Monitor {
  // Taken now: while a driver runs, standard output is its log.
  const write = process.stdout.write.bind(process.stdout);
  return (event) => void write(`${logLineOf(event, now())}\n`);
}
