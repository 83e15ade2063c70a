/* One attempt's round trip: to a worker and back, or from the store if an earlier coordinator sent it. */

import { afterRunning, sleep } from "../../base/ports/clock.ts";
import type { CoordinatorHost } from "../../base/ports/host.ts";
import type { Invocation } from "../../base/ports/invoker.ts";
import { addUsage } from "../../base/ports/usage.ts";
import type { WorkerLimits } from "../../base/ports/worker-class.ts";
import { deferred } from "../../base/streams/parallel.ts";
import { getChecked } from "../blocks/checked-objects.ts";
import type { JobSpec } from "../job/spec.ts";
import { orphanReplyKey, type TaskReply, unwrap } from "../worker/messages.ts";
import type { TaskRequest } from "./task-request.ts";
import type { UsageMeter } from "./usage-meter.ts";

export interface Attempt {
  id: string;
  request: TaskRequest;
  startedAt: number;
  /** Aborted when its outcome is no longer wanted. */
  abort: AbortController;
  /** A worker has it, and has not answered yet. */
  isOut?: boolean;
}

export type AttemptOutcome =
  | Exclude<Invocation, { kind: "replied" }>
  | { kind: "replied"; reply: TaskReply }
  /** An orphan never reported back, or nobody is listening any more. That does not count as a failure of the task. */
  | { kind: "abandoned" };

export interface AttemptEnv {
  host: CoordinatorHost;
  spec: JobSpec;
  meter: UsageMeter;
  log(source: string, text: string): void;
}

/** How long after a worker must have been cut off its reply is still waited for. */
const GRACE_MS = 15_000;
const ORPHAN_POLL_MS = 500;

export async function sendAttempt(env: AttemptEnv, attempt: Attempt): Promise<AttemptOutcome> {
  const { request, abort } = attempt;
  const { invoker, clock } = env.host;
  const message = await request.message(attempt.id);
  if (abort.signal.aborted) return { kind: "abandoned" };

  const silence = deferred<Invocation>();
  const giveUp = (): void => silence.resolve({ kind: "lost", cause: "other", detail: "its reply never came." });
  const cancel =
    invoker.timeoutMs === undefined ? undefined : afterRunning(clock, invoker.timeoutMs + GRACE_MS, giveUp);
  attempt.isOut = true;
  try {
    const onLog = (line: string): void => log(env, request, line);
    const options = { signal: abort.signal, onLog, workerClass: request.workerClass?.name };
    const invocation = await env.meter.during(
      () => Promise.race([invoker.invoke(message, options), silence.promise]),
      limitsFor(env, request)?.memoryMb,
    );
    return invocation.kind === "replied" ? await openReply(env, request, invocation.reply) : invocation;
  } finally {
    cancel?.();
    attempt.isOut = false;
  }
}

/** Watches the store for an orphan's reply, for as long as the orphan could still be running. */
export async function adoptAttempt(env: AttemptEnv, attempt: Attempt): Promise<AttemptOutcome> {
  const { request, abort } = attempt;
  const { invoker, clock, store } = env.host;
  const until = attempt.startedAt + (invoker.timeoutMs ?? 0) + Math.min(GRACE_MS, invoker.timeoutMs ?? 0);
  attempt.isOut = true;
  try {
    while (!abort.signal.aborted) {
      const reply = await getChecked(store, orphanReplyKey(env.spec.id, attempt.id));
      if (reply) return await openReply(env, request, reply);
      if (clock.now() > until) break;
      await env.meter.during(() => sleep(clock, ORPHAN_POLL_MS), limitsFor(env, request)?.memoryMb, true);
    }
    return { kind: "abandoned" };
  } finally {
    attempt.isOut = false;
  }
}

/** Undefined if the task runs on one of the usual workers. */
export function limitsFor({ host }: AttemptEnv, { workerClass }: TaskRequest): WorkerLimits | undefined {
  return workerClass && host.invoker.limitsOf?.(workerClass.name);
}

async function openReply(env: AttemptEnv, request: TaskRequest, bytes: Uint8Array): Promise<AttemptOutcome> {
  const { reported } = env.meter;
  // A reply that came through the store could not count the write that put it there.
  const reply = await unwrap<TaskReply>(bytes, env.host.store, () => reported.writes++);
  addUsage(reported, reply.usage);
  for (const line of reply.logs) log(env, request, line);
  return { kind: "replied", reply };
}

function log(env: AttemptEnv, { stage, partition }: TaskRequest, line: string): void {
  env.log(`${stage.progress.label} #${partition}`, line);
}
