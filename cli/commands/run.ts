import type { Command } from "commander";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { runLocally } from "../../local/local-run.ts";
import {
  checkCloudFlags,
  type EndpointFlags,
  type JobFlags,
  jobOptions,
  settingsHelp,
  withEndpointFlag,
  withJobFlags,
} from "../flags.ts";
import { reserveStdout } from "../output/reserve-stdout.ts";
import { inForeground } from "./foreground.ts";

const HELP = `
The result goes to standard output as JSON; progress, logs and errors go to standard error.
Exits with 0 on success, 1 if the job fails, 2 on wrong usage and 130 if it is cancelled.

Examples:
  lambent run word-count.ts --param input=books/ --param top=20
  lambent run word-count.ts --param input=s3://my-bucket/books/ --cloud
`;

type RunFlags = JobFlags & EndpointFlags & { quiet?: boolean; cloud?: boolean; detach?: boolean; trace?: string };

export function addRun(program: Command): void {
  withEndpointFlag(withJobFlags(program.command("run")))
    .description("run a job file and print its result")
    .argument("<file>", "a TypeScript or JavaScript file whose default export is defineJob({ … })")
    .option("--cloud", "run it on the deployment's Lambda functions")
    .option("-d, --detach", "with --cloud: print the job's id and do not wait")
    .option("--trace <file>", "write a Chrome trace of the job to this file when it ends")
    .option("-q, --quiet", "show no progress")
    .addHelpText("after", () => `${HELP}\n${settingsHelp()}`)
    .action(async (file: string, flags: RunFlags) => {
      const print = reserveStdout();
      const { trace } = flags;
      if (trace && flags.detach) {
        throw new LambentError(
          "usage",
          "--trace needs the job to end. Leave out --detach, or use lambent trace ID later.",
        );
      }
      if (flags.cloud) return print(await (await import("../client/cloud-run.ts")).runInCloud(file, flags));
      checkCloudFlags(flags);
      const options = { ...jobOptions(flags), onEnd: trace ? (id: string) => traceLocalRun(id, trace) : undefined };
      print(await inForeground(flags, (control) => runLocally(file, options, control)));
    });
}

async function traceLocalRun(id: string, file: string): Promise<void> {
  const [{ locate }, { saveTraceOrWarn }] = await Promise.all([
    import("../client/locate.ts"),
    import("../client/trace.ts"),
  ]);
  await saveTraceOrWarn((await locate(id, {})).api, id, file);
}
