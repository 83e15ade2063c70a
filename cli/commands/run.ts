import type { Command } from "commander";
import { runLocally } from "../../local/local-run.ts";
import { inForeground, reserveStdout } from "../foreground.ts";
import { type JobFlags, jobOptions, settingsHelp, withJobFlags } from "../job-options.ts";

const HELP = `
The result goes to standard output as JSON; progress, logs and errors go to standard error.
Exits with 0 on success, 1 if the job fails, 2 on wrong usage and 130 if it is cancelled.

Example:
  lambent run word-count.ts --param input=books/ --param top=20
`;

export function addRun(program: Command): void {
  withJobFlags(program.command("run"))
    .description("run a job file and print its result")
    .argument("<file>", "a TypeScript or JavaScript file whose default export is defineJob({ … })")
    .option("-q, --quiet", "show no progress")
    .addHelpText("after", () => `${HELP}\n${settingsHelp()}`)
    .action(async (file: string, flags: JobFlags & { quiet?: boolean }) => {
      const print = reserveStdout();
      print(await inForeground(flags, (control) => runLocally(file, jobOptions(flags), control)));
    });
}
