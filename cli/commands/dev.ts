import { once } from "node:events";
import { existsSync } from "node:fs";
import { type Command, InvalidArgumentError } from "commander";
import { wholeNumber } from "../flags.ts";

const DEFAULT_PORT = 4040;

export function addDev(program: Command): void {
  withPortFlag(program.command("dev"), DEFAULT_PORT)
    .description(
      "serve the console and the HTTP API, and fire schedules and triggers on this machine, with no AWS account",
    )
    .argument("[folder]", "the job files, each served under its base name (default: jobs, or else this folder)")
    .action(async (folder = existsSync("jobs") ? "jobs" : ".", { port }: { port: number }) => {
      const stopped = untilStopped();
      const { startDevServer } = await import("../dev/dev-server.ts");
      const server = await startDevServer(folder, port, (line) => console.error(line));
      await stopped;
      await server.close();
    });
}

export function withPortFlag(command: Command, initial: number): Command {
  return command.option("--port <number>", "the port on 127.0.0.1; 0 picks a free one", portNumber, initial);
}

export function untilStopped(): Promise<unknown> {
  return Promise.race(["SIGINT", "SIGTERM", "SIGHUP"].map((signal) => once(process, signal)));
}

function portNumber(text: string): number {
  if (wholeNumber(text) > 65_535) throw new InvalidArgumentError("It must be 65535 at most.");
  return Number(text);
}
