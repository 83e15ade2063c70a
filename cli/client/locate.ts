import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { systemClock } from "../../core/base/ports/clock.ts";
import { JOB_ID } from "../../core/engine/job/spec.ts";
import { createApp } from "../../core/service/api/app.ts";
import { storedCatalogue } from "../../core/service/catalogue.ts";
import { DiskStore } from "../../local/disk-store.ts";
import { buildInfo } from "../../local/installation.ts";
import { isLocalRun, ownership, runFolder } from "../../local/run-folder.ts";
import type { EndpointFlags } from "../flags.ts";
import { ApiClient } from "./api-client.ts";
import { connect, findDeployment } from "./endpoint.ts";

export interface Located {
  api: ApiClient;
  /** Set for a run on this machine. */
  local?: "alive" | "killed";
}

/** Finds who can answer for a job: the folder of a local run, or else the deployment. */
export async function locate(id: string, flags: EndpointFlags): Promise<Located> {
  if (!JOB_ID.test(id)) throw new LambentError("usage", `"${id}" is not a job's id. lambent jobs lists them.`);
  if (isLocalRun(id)) return localRun(id);
  if (findDeployment(flags)) return { api: await connect(flags) };
  const remedy = "A local run leaves nothing once it has ended; for a job in the cloud, pass --endpoint URL.";
  throw new LambentError("usage", `There is no run ${id} on this machine. ${remedy}`);
}

/** The same API, served from the run's store within this process. */
async function localRun(id: string): Promise<Located> {
  const store = new DiskStore(runFolder(id));
  const app = createApp({
    store,
    clock: systemClock,
    version: buildInfo().version,
    catalogue: storedCatalogue(store),
    capacity: { workers: 0, maxWorkers: 0, memoryMb: 0 },
    launch: async () => {},
    checkParams: async () => undefined,
  });
  const api = new ApiClient(async ({ path, ...init }) => app.request(path, init), runFolder(id));
  return { api, local: (await ownership(store)).pid === undefined ? "killed" : "alive" };
}
