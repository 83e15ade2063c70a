/* The commands that take a job's id, be it a job of a deployment or a run on this machine. */

import type { Command } from "commander";
import { isLambentError } from "../../core/base/errors/lambent-error.ts";
import type { LogLine } from "../../core/engine/job/records.ts";
import { formatLogLine } from "../../local/run-job.ts";
import type { Located } from "../client/locate.ts";
import { type EndpointFlags, withEndpointFlag } from "../flags.ts";
import { jobReport } from "../output/job-report.ts";
import { reserveStdout } from "../output/reserve-stdout.ts";
import { inForeground } from "./foreground.ts";

export function addJobCommand<Flags>(
  command: Command,
  act: (id: string, job: Located, flags: Flags) => Promise<void>,
): void {
  withEndpointFlag(command)
    .argument("<id>", "a job's id, as lambent jobs lists it")
    .action(async (id: string, flags: Flags & EndpointFlags) =>
      act(id, await (await import("../client/locate.ts")).locate(id, flags), flags),
    );
}

export function addStatus(program: Command): void {
  const command = program
    .command("status")
    .description("show a job's state, stages, cost and error")
    .option("--json", "print JSON");
  addJobCommand<{ json?: boolean }>(command, async (id, { api, local }, { json }) => {
    const job = await api.job(id);
    const shown = { ...job, state: local === "killed" ? local : job.state };
    console.log(json ? JSON.stringify(shown) : jobReport(shown));
  });
}

export function addLogs(program: Command): void {
  const command = program
    .command("logs")
    .description("print what a job has logged")
    .option("-f, --follow", "go on until the job ends");
  addJobCommand<{ follow?: boolean }>(command, async (id, { api, local }, { follow }) => {
    const { drainLogs, watch } = await import("../client/follow.ts");
    const print = (line: LogLine): void => console.log(formatLogLine(line));
    await (follow && local !== "killed" ? watch : drainLogs)(api, id, print).catch((error) => {
      // A local run takes its records with it when it ends.
      if (!(local && isLambentError(error, "usage"))) throw error;
    });
  });
}

export function addCancel(program: Command): void {
  addJobCommand(
    program.command("cancel").description("stop a job, and clear away its unfinished output"),
    async (id, { api, local }) => {
      const { state, endedAt } = await api.job(id);
      await api.tell(id, "cancel");
      // Only a coordinator knows what there is to clear away.
      if (local === "killed") await (await import("../../local/resume.ts")).resumeLocally(id, {});
      if (endedAt) console.error(`Job ${id} had ended already: its state is ${state}.`);
      else console.error(local === "killed" ? `Job ${id} is cancelled.` : `Job ${id} will stop within seconds.`);
    },
  );
}

export function addResume(program: Command): void {
  const command = program
    .command("resume")
    .description("go on with a job whose process was killed, or follow one in the cloud, and print its result")
    .option("-q, --quiet", "show no progress");
  addJobCommand<{ quiet?: boolean }>(command, async (id, { api, local }, flags) => {
    const print = reserveStdout();
    if (local) {
      const { resumeLocally } = await import("../../local/resume.ts");
      return print(await inForeground(flags, (control) => resumeLocally(id, control)));
    }
    // It is refused only if the job has ended, and then there is the result to print.
    await api
      .tell(id, "resume")
      .catch((error) => (isLambentError(error, "invalid") ? undefined : Promise.reject(error)));
    print(await (await import("../client/follow.ts")).follow(api, id, flags.quiet));
  });
}
