import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import { repeat } from "../../core/base/ports/clock.ts";
import { deferred } from "../../core/base/streams/parallel.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import { createApp } from "../../core/service/api/app.ts";
import { followUpAll } from "../../core/service/follow-up.ts";
import { fire } from "../../core/service/schedules/fire.ts";
import type { Service } from "../../core/service/service.ts";
import { noteArrival, startIfDue } from "../../core/service/triggers/arrivals.ts";
import { localHost } from "../../local/host.ts";
import { buildInfo } from "../../local/installation.ts";
import { jobFilesIn, stateHomeFor } from "../../local/job-files.ts";
import { DEFAULT_MEMORY_MB } from "../../local/local-run.ts";
import { localState } from "../../local/state.ts";
import { withConsole } from "../server/console-files.ts";
import { serveOnLoopback } from "../server/loopback-server.ts";
import { Coordinators } from "./coordinators.ts";
import { FolderCatalogue } from "./folder-catalogue.ts";
import { FolderWatcher } from "./folder-watcher.ts";
import { type Due, Timetable } from "./timetable.ts";

type Say = (line: string) => void;

const TICK_MS = 500;
const MAX_WORKERS = 64;

/** Serves a folder's job files until it is closed. */
export async function startDevServer(jobs: string, port: number, say: Say): Promise<{ close(): Promise<void> }> {
  if (jobFilesIn(jobs).size === 0) say(`There is no job file in ${jobs} yet.`);
  // The port is taken first, and so keeps a second server off the same store.
  const app = deferred<ReturnType<typeof createApp>>();
  const server = await serveOnLoopback(
    port,
    withConsole(async (request) => (await app.promise).fetch(request)),
  );
  const folder = storeFolder(jobs, port);
  const host = localHost(folder);
  const { store, clock } = host;
  const cores = availableParallelism();
  const capacity = { workers: cores, maxWorkers: Math.max(cores, MAX_WORKERS), memoryMb: DEFAULT_MEMORY_MB };
  const catalogue = new FolderCatalogue(jobs, store, capacity, say);
  const coordinators = new Coordinators(folder, host, say);
  const { launch, admit } = coordinators;
  const { version } = buildInfo();
  const stateHome = stateHomeFor(jobs);
  const service: Service = {
    store,
    clock,
    version,
    capacity,
    catalogue,
    launch,
    admit,
    checkParams: catalogue.checkParams,
    cwd: process.cwd(),
    stateHome,
    stateOf: (job) => localState(stateHome, job),
  };

  for (const id of (await store.children(keys.active)) ?? []) await launch(id);
  app.resolve(createApp(service));
  say(`Serving the console and the API for ${jobs} at http://127.0.0.1:${server.port}`);
  const timetable = new Timetable();
  const watcher = new FolderWatcher(host, say);
  let fault = "";
  const stopTicking = repeat(clock, TICK_MS, async () => {
    // The catalogue has said what is wrong.
    await catalogue.refresh().catch(() => {});
    for (const due of timetable.due(catalogue.loaded.values(), clock.now())) say(await fired(service, due));
    const problem = await trigger(service, watcher, say).then(
      () => "",
      ({ message }) => message,
    );
    // It is tried again at every tick.
    if (problem !== fault && problem) say(problem);
    fault = problem;
  });

  return {
    async close() {
      server.close();
      void stopTicking();
      const unfinished = await coordinators.close();
      catalogue.close();
      if (port === 0) rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
      else if (unfinished > 0) say(`Unfinished jobs (${unfinished}) will go on when the server next starts.`);
    },
  };
}

/** Starts the jobs that files have arrived for, and those that follow from the ends of others. */
async function trigger(service: Service, watcher: FolderWatcher, say: Say): Promise<void> {
  for (const { job, trigger: name } of await watcher.due(await service.catalogue.all())) {
    await noteArrival(service, job, name);
    for (const id of await startIfDue(service, job, name)) say(`Trigger ${name} of ${job} started job ${id}`);
  }
  await followUpAll(service);
}

async function fired(service: Service, { job, schedule, time }: Due): Promise<string> {
  const firing = await fire(service, job, schedule, time).catch(({ message }) => ({ skipped: message }));
  return `Schedule ${schedule} of ${job} ${"jobId" in firing ? `started job ${firing.jobId}` : `started nothing: ${firing.skipped}`}`;
}

/** Jobs outlast the server, unless its port was left to chance. */
function storeFolder(jobs: string, port: number): string {
  if (port === 0) return mkdtempSync(join(tmpdir(), "lambent-dev-"));
  const folder = resolve(stateHomeFor(jobs), `dev-${port}`);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    writeFileSync(join(folder, ".gitignore"), "*\n");
  } catch (error) {
    const why = (error as NodeJS.ErrnoException).code;
    throw new LambentError(
      "usage",
      `Cannot keep jobs in ${folder} (${why}). Set LAMBENT_HOME to a folder that can be written.`,
    );
  }
  return folder;
}
