/* Runs one task, as a worker or as the builder. */

import { expectVersion } from "../core/base/codec/codec.ts";
import { deferred } from "../core/base/streams/parallel.ts";
import type { Engine } from "../core/create-engine.ts";
import { EVENT_FORMAT, type WorkerAnswer, type WorkerEvent } from "./aws/events.ts";
import { engineFor } from "./engines.ts";
import { Escapes } from "./escapes.ts";
import { jobHost } from "./job-host.ts";

const host = jobHost();
/** Only the last, as each keeps a cache that is sized to the whole function. */
let warm: { engine: string; worker: ReturnType<Engine["createWorker"]>; spoiled?: boolean } | undefined;

// A replay stops midway, before the driver gets round to handling an action that failed.
const escapes = new Escapes((reason) => (reason as Error | undefined)?.name === "JobError");

export async function handler({ version, engine, message, jobId }: WorkerEvent): Promise<WorkerAnswer> {
  expectVersion("task event", version, EVENT_FORMAT);
  if (warm?.engine !== engine || warm.spoiled) {
    await warm?.worker.close?.();
    warm = { engine, worker: (await engineFor(engine, host.store)).createWorker(host) };
  }
  const [used, escaped] = [warm, deferred<never>()];
  const fail = (error: Error): void => {
    used.spoiled = true;
    escaped.reject(error);
  };
  const reply = await escapes.during(jobId, fail, () =>
    used.worker.run(Buffer.from(message, "base64"), escaped.promise),
  );
  return { reply: Buffer.from(reply).toString("base64") };
}
