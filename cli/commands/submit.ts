import type { Command } from "commander";
import { type EndpointFlags, type JobFlags, jobOptions, withEndpointFlag, withJobFlags } from "../flags.ts";

export function addSubmit(program: Command): void {
  withEndpointFlag(withJobFlags(program.command("submit")))
    .description("start a published job by name and print its result")
    .argument("<name>", "the job file's name, less its extension")
    .option("-d, --detach", "print the job's id and do not wait")
    .option("-q, --quiet", "show no progress")
    .action(async (job: string, flags: JobFlags & EndpointFlags & { detach?: boolean; quiet?: boolean }) => {
      const api = await (await import("../client/endpoint.ts")).connect(flags);
      const { scheduledAt: time, ...options } = jobOptions(flags);
      const scheduledAt = time === undefined ? undefined : new Date(time).toISOString();
      const id = await api.submit({ ...options, job, conf: flags.conf, scheduledAt });
      console.log(flags.detach ? id : await (await import("../client/follow.ts")).follow(api, id, flags.quiet));
    });
}
