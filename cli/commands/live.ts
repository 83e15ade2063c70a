import type { Command } from "commander";
import { type EndpointFlags, withEndpointFlag } from "../flags.ts";
import { untilStopped, withPortFlag } from "./dev.ts";
import { CONSOLE_PORT } from "./ui.ts";

export function addLive(program: Command): void {
  withPortFlag(withEndpointFlag(program.command("live")), CONSOLE_PORT)
    .description("publish job files as they are saved, show the jobs' logs and serve the console; sst dev runs this")
    .argument("[folder]", "the job files (default: $LAMBENT_JOBS, or jobs)")
    .action(async (folder = process.env.LAMBENT_JOBS ?? "jobs", flags: EndpointFlags & { port: number }) => {
      const stopped = untilStopped();
      await (await import("../live/live.ts")).goLive(folder, flags, stopped);
    });
}
