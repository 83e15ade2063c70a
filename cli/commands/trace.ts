import type { Command } from "commander";
import { addJobCommand } from "./one-job.ts";

export function addTrace(program: Command): void {
  const command = program
    .command("trace")
    .description("export a job's stages and attempts as a Chrome trace; for a local run, use run --trace")
    .option("-o, --output <file>", "write it to a file and not to standard output");
  addJobCommand<{ output?: string }>(command, async (id, { api }, { output }) => {
    const { saveTrace, traceOf } = await import("../client/trace.ts");
    if (output) await saveTrace(api, id, output);
    else console.log(await traceOf(api, id));
  });
}
