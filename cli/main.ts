import { Command, CommanderError } from "commander";
import { renderFailure, toFailure } from "../core/base/errors/failure.ts";
import { buildInfo } from "../local/installation.ts";
import { addBackfill } from "./commands/backfill.ts";
import { addDev } from "./commands/dev.ts";
import { addDoctor } from "./commands/doctor.ts";
import { addEsPack } from "./commands/es-pack.ts";
import { addEsRestore } from "./commands/es-restore.ts";
import { addEsSnapshot } from "./commands/es-snapshot.ts";
import { addExplain } from "./commands/explain.ts";
import { addInit } from "./commands/init.ts";
import { addJobs } from "./commands/jobs.ts";
import { addLive } from "./commands/live.ts";
import { addCancel, addLogs, addResume, addStatus } from "./commands/one-job.ts";
import { addPublish } from "./commands/publish.ts";
import { addRun } from "./commands/run.ts";
import { addShell } from "./commands/shell.ts";
import { addSql } from "./commands/sql.ts";
import { addState } from "./commands/state.ts";
import { addSubmit } from "./commands/submit.ts";
import { addTrace } from "./commands/trace.ts";
import { addUi } from "./commands/ui.ts";
import { paint } from "./output/style.ts";

const EXIT_CODES: Record<string, number> = { usage: 2, cancelled: 130 };

// On Node 20 the SDK would put eight lines about its own future before the output of each command.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";

const program = new Command("lambent")
  .description("Spark's datasets and graphs for TypeScript, on your own cores or on AWS Lambda.")
  .version(buildInfo().version)
  .showHelpAfterError("Add --help to see the usage.")
  .exitOverride();
const commands = [
  addRun,
  addSql,
  addShell,
  addExplain,
  addDev,
  addInit,
  addPublish,
  addSubmit,
  addBackfill,
  addState,
  addJobs,
  addStatus,
  addLogs,
  addCancel,
  addResume,
  addUi,
  addLive,
  addDoctor,
  addTrace,
  addEsSnapshot,
  addEsRestore,
  addEsPack,
];
for (const add of commands) add(program);

function report(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_CODES.usage;
  const failure = toFailure(error);
  const prefix = failure.code === "cancelled" ? "" : paint(process.stderr, "red", "error: ");
  console.error(prefix + renderFailure(failure));
  return EXIT_CODES[failure.code ?? ""] ?? 1;
}

const streams = [process.stdout, process.stderr];
const writes = streams.map((stream) => stream.write.bind(stream));
// A reader such as `head` may close the pipe, and that is no reason to leave workers behind.
for (const stream of streams) stream.on("error", () => {});

const code = await program.parseAsync().then(() => 0, report);
await Promise.all(writes.map((write) => new Promise((flushed) => write("", flushed))));
// The driver may have left a timer or a socket open.
process.exit(code);
