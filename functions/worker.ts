/* Runs one task, as a worker or as the builder. */

import { expectVersion } from "../core/codec/codec.ts";
import type { Engine } from "../core/engine.ts";
import { EVENT_FORMAT, type WorkerAnswer, type WorkerEvent } from "./aws/events.ts";
import { engineFor } from "./engines.ts";
import { jobHost } from "./job-host.ts";

const host = jobHost();
/** Only the last, as each keeps a cache that is sized to the whole function. */
let warm: { engine: string; worker: ReturnType<Engine["createWorker"]> } | undefined;

// A replay stops midway, before the driver gets round to handling an action that failed. Lambda would exit for that.
process.removeAllListeners("unhandledRejection").on("unhandledRejection", (reason) => {
  if ((reason as Error | undefined)?.name !== "JobError") throw reason;
});

export async function handler({ version, engine, message }: WorkerEvent): Promise<WorkerAnswer> {
  expectVersion("task event", version, EVENT_FORMAT);
  if (warm?.engine !== engine) {
    await warm?.worker.close?.();
    warm = { engine, worker: (await engineFor(engine, host.store)).createWorker(host) };
  }
  const reply = await warm.worker.run(Buffer.from(message, "base64"));
  return { reply: Buffer.from(reply).toString("base64") };
}
