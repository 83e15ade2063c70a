import { statSync } from "node:fs";
import { extname } from "node:path";
import type { Command } from "commander";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { jobFilesIn, jobNameOf } from "../../local/job-files.ts";
import { type EndpointFlags, withEndpointFlag } from "../flags.ts";

export function addPublish(program: Command): void {
  withEndpointFlag(program.command("publish"))
    .description("put job files in a deployment, to be started by name")
    .argument("[paths...]", "job files, or folders of them", ["jobs"])
    .action(async (paths: string[], flags: EndpointFlags) => {
      const files = paths.flatMap((path) =>
        statSync(path, { throwIfNoEntry: false })?.isDirectory() || !extname(path)
          ? [...jobFilesIn(path).values()]
          : [path],
      );
      if (files.length === 0) throw new LambentError("usage", `There is no job file in ${paths.join(" or ")}.`);
      const [{ connect }, { withBucket }, { publishFiles, timesOf }, { storedCatalogue }] = await Promise.all([
        import("../client/endpoint.ts"),
        import("../client/bucket.ts"),
        import("../../local/publishing.ts"),
        import("../../core/service/catalogue.ts"),
      ]);
      await withBucket(await connect(flags), async (store, capacity) => {
        const before = await Promise.all(files.map((file) => storedCatalogue(store).find(jobNameOf(file))));
        for (const [index, job] of (await publishFiles(store, files, capacity)).entries()) {
          console.error(`Published ${job.name}.`);
          if (timesOf(job) !== timesOf(before[index]))
            console.error(
              "  Its schedules have new times, or its triggers new folders, which take effect with sst deploy.",
            );
        }
      });
    });
}
