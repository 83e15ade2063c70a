/* The program of a local worker process. Its arguments are the engine's file and the store's folder. */

import { type Deferred, deferred } from "../../core/base/streams/parallel.ts";
import { loadEngine } from "../engine-loader.ts";
import { localHost } from "../host.ts";
import type { WorkerMessage } from "../worker-process.ts";

// It would land in the job's log, once for each worker.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = "true";

const [engineFile, folder] = process.argv.slice(2);
const send = (message: WorkerMessage): void => void process.send?.(message);
const worker = loadEngine(engineFile).createWorker({ ...localHost(folder), log: (log) => send({ log }) });

let escaped: Deferred<never> | undefined;
let spoiled = false;

process.on("message", async (message: Uint8Array | "close") => {
  if (message === "close") {
    await worker.close?.();
    // After the lines that it logged, and by an exit, at which loggers write out what they hold.
    process.send?.({ closed: true } satisfies WorkerMessage, () => process.exit());
    return;
  }
  escaped = deferred();
  const reply = await worker.run(message, escaped.promise).finally(() => {
    escaped = undefined;
  });
  send({ reply, spoiled, holdsOpen: worker.holdsOpen ?? false });
});
process.on("uncaughtException", (error) => {
  spoiled = true;
  if (escaped) escaped.reject(error);
  else process.stderr.write(`${error}\n`, () => process.exit(1));
});
process.on("disconnect", () => process.exit());
// Ctrl-C reaches the whole process group, and it is for the pool to end its workers.
process.on("SIGINT", () => {});
process.on("unhandledRejection", (reason) => {
  // A replay stops midway, before the driver gets round to handling an action that failed.
  if ((reason as Error | undefined)?.name !== "JobError") throw reason;
});
