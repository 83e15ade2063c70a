import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import type { Store } from "../../core/base/ports/store.ts";
import { createJob } from "../../core/engine/job/records.ts";
import { makeSpec } from "../../core/engine/job/spec.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import { abandon } from "../../core/service/abandon.ts";
import { grant } from "../../core/service/capacity.ts";
import { createListedJob } from "../../core/service/job-index.ts";
import { SHELL_BUNDLE } from "../../core/shell/mailbox.ts";
import { localHost } from "../../local/host.ts";
import { buildInfo, DIST } from "../../local/installation.ts";
import { localSpec } from "../../local/local-run.ts";
import { storeEngine } from "../../local/publishing.ts";
import { claim, makeRunFolder, removeRunFolder } from "../../local/run-folder.ts";
import type { ApiClient } from "../client/api-client.ts";
import { connect } from "../client/endpoint.ts";
import { locate } from "../client/locate.ts";
import { type EndpointFlags, type JobFlags, jobOptions } from "../flags.ts";

/** A shell's job, where it runs. */
export interface Venue {
  id: string;
  store: Store;
  api: ApiClient;
  remote: boolean;
  /** Replaces a coordinator whose driver will not yield, if that is possible. */
  restart?(): void;
  /** Leaves nothing running. */
  close(): Promise<void>;
}

/** The engine ends a job whose coordinators keep dying. This is for those that die before it can count. */
const MAX_QUICK_CRASHES = 10;

/** The coordinator gets a process of its own, so the prompt outlives whatever is entered at it. */
export async function openLocally(flags: JobFlags): Promise<Venue> {
  const spec = localSpec("shell", SHELL_BUNDLE, jobOptions(flags));
  const { id } = spec;
  const folder = makeRunFolder(id);
  const host = localHost(folder);
  const { store } = host;
  await Promise.all([storeEngine(store), claim(store, 0)]);
  await createJob(store, spec);

  let child: ChildProcess | undefined;
  let closed = false;
  const leading = (async () => {
    for (let crashes = 0; !closed && !(await store.stat(keys.end(id))); ) {
      // In a group of its own, where the terminal's Ctrl-C does not reach it.
      child = fork(join(DIST, "coordinator.js"), [folder, id], {
        execArgv: [],
        stdio: ["ignore", 1, 2, "ipc"],
        detached: true,
      });
      const [code] = await once(child, "exit");
      crashes = code === 1 ? crashes + 1 : 0;
      if (crashes > MAX_QUICK_CRASHES) await abandon(host, id, new LambentError("limit", "Its process keeps dying."));
    }
  })();
  const restart = (): void => {
    // The whole group, as a worker that is busy would not notice.
    if (child?.pid && child.exitCode === null && child.signalCode === null)
      process.kill(process.platform === "win32" ? child.pid : -child.pid, "SIGKILL");
  };
  process.once("exit", restart);
  const close = async (): Promise<void> => {
    closed = true;
    restart();
    await leading;
    await removeRunFolder(id);
  };
  return { id, store, api: (await locate(id, {})).api, remote: false, restart, close };
}

export async function openInCloud(flags: JobFlags & EndpointFlags): Promise<Venue> {
  const api = await connect(flags);
  const { withBucket } = await import("../client/bucket.ts");
  return withBucket(api, async (store, capacity) => {
    const job = { name: "shell", bundle: SHELL_BUNDLE, engine: buildInfo().engine, params: {} };
    const spec = makeSpec({ ...job, ...grant(capacity, jobOptions(flags)) }, Date.now());
    await storeEngine(store);
    await createListedJob(store, spec);
    await api.tell(spec.id, "resume");
    const close = async (): Promise<void> => {
      if (!(await api.job(spec.id)).endedAt) await api.tell(spec.id, "cancel");
    };
    return { id: spec.id, store, api, remote: true, close };
  });
}
