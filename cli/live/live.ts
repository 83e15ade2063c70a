import { repeat, systemClock } from "../../core/base/ports/clock.ts";
import { withBucket } from "../client/bucket.ts";
import { connect } from "../client/endpoint.ts";
import type { EndpointFlags } from "../flags.ts";
import { startUiServer } from "../server/ui-server.ts";
import { JobTail } from "./job-tail.ts";
import { Republisher } from "./republisher.ts";

const [FILES_POLL_MS, JOBS_POLL_MS] = [200, 1500];

/** Keeps a deployment's jobs as the folder has them, until `stopped`. */
export async function goLive(
  folder: string,
  flags: EndpointFlags & { port: number },
  stopped: Promise<unknown>,
): Promise<void> {
  const say = (line: string): void => console.log(line);
  const api = await connect(flags);
  // A second component, or a second app, may have the usual port.
  const server = await startUiServer(api, flags.port).catch(() => startUiServer(api, 0));
  say(`The console is at http://127.0.0.1:${server.port}`);
  await withBucket(api, async (store, capacity) => {
    const [republisher, tail] = [new Republisher(folder, store, capacity, say), new JobTail(api, say)];
    await Promise.all([republisher.refresh(), tail.poll()]);
    say(`Watching ${folder} and what its jobs import.`);
    repeat(systemClock, FILES_POLL_MS, () => republisher.refresh());
    repeat(systemClock, JOBS_POLL_MS, () => tail.poll());
    await stopped;
    republisher.close();
  }).finally(() => server.close());
}
