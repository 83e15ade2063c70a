import { statSync } from "node:fs";
import type { Command } from "commander";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { mapParallel } from "../../core/base/streams/parallel.ts";
import { parseTime } from "../../core/service/schedules/parse-time.ts";
import type { BackfillTarget } from "../client/backfilling.ts";
import { type EndpointFlags, wholeNumber, withEndpointFlag } from "../flags.ts";
import { reserveStdout } from "../output/reserve-stdout.ts";

const HELP = `
A time that has succeeded, in a backfill or on schedule, is passed over, so the command can be repeated.
Both ends are included. A time with no offset is in the schedule's time zone.

Examples:
  lambent backfill daily-report --from 2026-01-01 --to 2026-01-31
  lambent backfill jobs/daily-report.ts --from 2026-01-01 --to 2026-01-03
`;

type Flags = EndpointFlags & { from: string; to: string; schedule?: string; concurrency?: number; dryRun?: boolean };

export function addBackfill(program: Command): void {
  const command = program
    .command("backfill")
    .description("run a job for each past time of its schedule")
    .argument("<job>", "a published job's name, or a job file to run on this machine")
    .requiredOption("--from <time>", "the first time or day")
    .requiredOption("--to <time>", "the last time or day")
    .option("--schedule <name>", "which schedule, if the job has several")
    .option("--concurrency <runs>", "how many run at once (default: 3, or 1 on this machine)", wholeNumber)
    .option("--dry-run", "print the times, and start nothing");
  withEndpointFlag(command).addHelpText("after", HELP).action(run);
}

async function run(job: string, flags: Flags): Promise<void> {
  const print = reserveStdout();
  const [targets, { timesBetween }] = await Promise.all([
    import("../client/backfilling.ts"),
    import("../../core/service/schedules/times.ts"),
  ]);
  const isLocal = statSync(job, { throwIfNoEntry: false })?.isFile() && !flags.endpoint && !flags.stage;
  const { concurrency = isLocal ? 1 : 3 } = flags;
  if (concurrency < 1 || concurrency > 100) throw new LambentError("usage", "--concurrency must be from 1 to 100.");
  const target = await (isLocal ? targets.localTarget(job) : targets.publishedTarget(job, flags));
  const name = scheduleOf(job, target, flags.schedule);
  const { timezone } = target.schedules[name];
  const [from, to] = [parseTime(flags.from, timezone), parseTime(flags.to, timezone, { last: true })];
  if (from > to) throw new LambentError("usage", "--from is after --to.");
  const times = timesBetween(target.schedules[name], from, Math.min(to, Date.now()));
  if (to > Date.now()) console.error("Times that have not come are left to the schedule.");
  if (times.length === 0) console.error(`The schedule ${name} was not due in that range.`);

  let failed = 0;
  await mapParallel(times, concurrency, async (time) => {
    const when = new Date(time).toISOString();
    if (flags.dryRun) return print(when);
    const { id, state, error } = await target.run(name, time);
    if (state === "failed" || state === "cancelled") failed++;
    print([when, state, id, error?.split("\n", 1)[0]].filter(Boolean).join("  "));
  });
  if (failed > 0)
    throw new LambentError(
      "invalid",
      `${failed} of ${times.length} runs did not succeed. The same command runs just those again.`,
    );
}

function scheduleOf(job: string, { schedules }: BackfillTarget, given: string | undefined): string {
  const names = Object.keys(schedules);
  if (names.length === 0)
    throw new LambentError(
      "usage",
      `${job} has no schedule, and so no times. To run it for one time, pass --at to run or submit.`,
    );
  if (given === undefined ? names.length === 1 : names.includes(given)) return given ?? names[0];
  throw new LambentError("usage", `${job} has the schedules ${names.join(", ")}. Name one with --schedule.`);
}
