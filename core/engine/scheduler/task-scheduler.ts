import { type Failure, JobError, ownFailure } from "../../base/errors/failure.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Clock } from "../../base/ports/clock.ts";
import { type Deferred, deferred } from "../../base/streams/parallel.ts";
import type { RunningAttempt } from "../job/attempts.ts";
import type { Settings } from "../planning/settings.ts";
import type { Commit, TaskReply } from "../worker/messages.ts";
import { type Attempt, type AttemptEnv, type AttemptOutcome, adoptAttempt, limitsFor, sendAttempt } from "./attempt.ts";
import type { AttemptLog } from "./attempt-log.ts";
import { attemptsAfter, explainLoss } from "./lost-workers.ts";
import type { StageTracker } from "./progress.ts";
import type { Orphan, TaskRequest } from "./task-request.ts";
import { ConcurrencyWindow } from "./window.ts";

interface PendingTask {
  request: TaskRequest;
  result: Deferred<Commit>;
  /** The actions that wait for it. */
  owners: Set<object>;
  attempts: Set<Attempt>;
  failures: number;
  repairs: number;
  outages: number;
  speculated: boolean;
}

/** What a timer is for. A task is the key of its own timer while it waits out an outage. */
type Timer = "pause" | "stragglers" | "widen" | PendingTask;

function reasonFor({ attempts, failures, repairs, outages, request }: PendingTask): RunningAttempt["reason"] {
  if (attempts.size > 0) return "straggler";
  if (failures + repairs + outages > 0) return "retry";
  return request.rebuild ? "rebuild" : "first";
}

const STRAGGLER_CHECK_MS = 1000;
const GIVE_UP_THROTTLED_MS = 10 * 60_000;
const MAX_REPAIRS = 8;
/** The pauses before a task is sent again after faults of the platform's. They outlast an outage of a minute. */
const OUTAGE_PAUSES_MS = [500, 1000, 2000, 4000, 8000, 16_000, 30_000];

/** Runs tasks on workers, within a window, through failures. Of a task's attempts exactly one is taken. */
export class TaskScheduler {
  private readonly open = new Map<string, PendingTask>();
  /** In order of arrival. A Set, so that a task can leave from the middle. */
  private readonly queue = new Set<PendingTask>();
  private readonly window: ConcurrencyWindow;
  private readonly inFlight = new Set<Promise<void>>();
  private readonly timers = new Map<Timer, () => void>();
  private running = 0;
  /** How many attempts are running in each group that has a limit. */
  private readonly limited = new Map<string, number>();
  private throttledSince?: number;
  stopped = false;
  private launched = 0;
  private readonly clock: Clock;
  private readonly settings: Settings;

  /** `epoch` makes this coordinator's attempt ids differ from every other's. */
  constructor(
    private readonly env: AttemptEnv,
    private readonly epoch: number,
    private readonly log?: AttemptLog,
  ) {
    this.clock = env.host.clock;
    this.settings = env.spec.settings;
    this.window = new ConcurrencyWindow(Math.min(env.host.invoker.concurrency, this.settings.workers));
  }

  /** If a task with the same key is pending already, the request waits for that one. */
  submit(request: TaskRequest, owner: object): Promise<Commit> {
    let task = this.open.get(request.key);
    if (!task) {
      task = {
        request,
        result: deferred(),
        owners: new Set(),
        attempts: new Set(),
        failures: 0,
        repairs: 0,
        outages: 0,
        speculated: false,
      };
      this.open.set(request.key, task);
      if (request.orphan && !this.stopped) this.launch(task, request.orphan);
      else this.queue.add(task);
    }
    task.owners.add(owner);
    this.launchQueued();
    return task.result.promise;
  }

  /** Gives up the tasks that only `owner` was waiting for. */
  release(owner: object): void {
    for (const task of this.open.values()) {
      if (!task.owners.delete(owner) || task.owners.size > 0) continue;
      this.close(task).reject(new LambentError("cancelled", "The action that needed this task has ended."));
    }
  }

  /** Starts nothing more, and stops listening. Answers the attempts that were under way. */
  async stop(): Promise<Map<string, Orphan>> {
    this.stopped = true;
    for (const cancel of this.timers.values()) cancel();
    const orphans = new Map<string, Orphan>();
    for (const [key, { attempts }] of this.open) {
      for (const { id, startedAt, abort, isOut } of attempts) {
        if (isOut) orphans.set(key, { attempt: id, startedAt });
        abort.abort();
      }
    }
    await Promise.all(this.inFlight);
    return orphans;
  }

  private launchQueued(): void {
    for (const task of this.queue) {
      if (this.stopped || this.timers.has("pause") || this.running >= this.window.size) break;
      const { limit } = task.request;
      if (limit && (this.limited.get(limit.group) ?? 0) >= limit.most) continue;
      this.queue.delete(task);
      this.launch(task);
    }
    if (this.queue.size === 0 || !this.window.isNarrowed || this.running < this.window.size) return;
    this.setTimer("widen", this.window.stepMs, () => {
      this.window.widen();
      this.launchQueued();
    });
  }

  private launch(task: PendingTask, orphan?: Orphan): void {
    const { request } = task;
    const id = orphan?.attempt ?? `${this.epoch}.${this.launched++}`;
    const attempt = { id, request, startedAt: orphan?.startedAt ?? this.clock.now(), abort: new AbortController() };
    const { signal } = attempt.abort;
    const { stage, round, partition } = request;
    this.log?.began({
      id,
      stage: stage.progress.id,
      round,
      partition,
      reason: reasonFor(task),
      startedAt: attempt.startedAt,
    });
    task.attempts.add(attempt);
    this.countRunning(request, 1);
    if (this.env.host.invoker.elastic) this.setTimer("stragglers", STRAGGLER_CHECK_MS, () => this.speculate());

    const ending = (orphan ? adoptAttempt : sendAttempt)(this.env, attempt);
    const flight = Promise.allSettled([ending]).then(([settled]) => {
      this.inFlight.delete(flight);
      task.attempts.delete(attempt);
      this.countRunning(request, -1);
      // One that is left running at a hand-over is for the next coordinator to record.
      if (!this.stopped)
        this.log?.landed(id, signal.aborted || settled.status === "rejected" ? undefined : settled.value);
      if (!signal.aborted) {
        if (settled.status === "rejected") this.close(task).reject(settled.reason);
        else this.attemptEnded(task, attempt, settled.value);
      }
      this.launchQueued();
    });
    this.inFlight.add(flight);
  }

  private countRunning({ stage, limit }: TaskRequest, running: 1 | -1): void {
    this.running += running;
    stage.count({ running });
    if (limit) this.limited.set(limit.group, (this.limited.get(limit.group) ?? 0) + running);
  }

  private attemptEnded(task: PendingTask, attempt: Attempt, ending: AttemptOutcome): void {
    if (ending.kind === "throttled") {
      this.throttled(task);
      return;
    }
    this.throttledSince = undefined;
    this.window.accepted();
    if (ending.kind === "abandoned") this.requeue(task);
    else if (ending.kind === "replied") this.replied(task, attempt, ending.reply);
    else if (ending.outage && this.settings["task.attempts"] > 1) this.outage(task, ending.detail);
    else {
      const limits = limitsFor(this.env, task.request);
      const failure = explainLoss(ending, (limits ?? this.settings).memoryMb, limits && task.request.workerClass);
      this.failed(task, failure, attemptsAfter(ending, this.settings));
    }
  }

  private replied(task: PendingTask, attempt: Attempt, reply: TaskReply): void {
    const { outcome } = reply;
    if ("commit" in outcome) {
      task.request.stage.won(reply, task.request.partition, this.clock.now() - attempt.startedAt);
      this.close(task).resolve(outcome.commit);
    } else if ("diverged" in outcome) {
      this.close(task).reject(task.request.diverged(outcome.diverged, outcome.plan));
    } else if (outcome.failure.block !== undefined && task.repairs++ < MAX_REPAIRS) {
      task.request.repair(outcome.failure.block).then(
        () => this.requeue(task),
        (error) => this.close(task).reject(error),
      );
    } else {
      // Lambent's own errors would only recur, so they are not retried. An error from the user's code may pass.
      this.failed(task, outcome.failure, outcome.failure.code ? 1 : this.settings["task.attempts"]);
    }
  }

  private failed(task: PendingTask, failure: Failure, allowed: number): void {
    const { stage, partition } = task.request;
    stage.count({ retries: 1 });
    if (++task.failures < allowed) this.requeue(task);
    else if (task.attempts.size === 0) {
      const where = { stage: stage.progress.label, partition, attempts: task.failures };
      this.close(task).reject(new JobError({ ...failure, task: where }));
    }
  }

  /** An outage is not the task's fault, so these retries do not count toward `task.attempts`. */
  private outage(task: PendingTask, detail: string): void {
    const { stage, partition } = task.request;
    const pauseMs = OUTAGE_PAUSES_MS[task.outages++];
    if (pauseMs === undefined) {
      const message = `Lambda could not be reached, or failed, for over a minute: ${detail}. Check AWS's health, and in a VPC the route to Lambda.`;
      this.failed(task, ownFailure("limit", message), 0);
      return;
    }
    stage.count({ retries: 1 });
    // Spread out, so that the tasks do not all come back at once.
    this.setTimer(task, pauseMs * (1 + (partition % 16) / 32), () => this.requeue(task));
  }

  /** A throttled task did not run, so it uses up no attempt. */
  private throttled(task: PendingTask): void {
    const pauseMs = this.window.throttled(this.running);
    this.throttledSince = this.running > 0 ? undefined : (this.throttledSince ?? this.clock.now());
    if (this.clock.now() - (this.throttledSince ?? Infinity) > GIVE_UP_THROTTLED_MS) {
      const message =
        "No worker could start for ten minutes. Raise the account's Lambda concurrency, or run fewer jobs at once.";
      this.close(task).reject(new LambentError("limit", message));
      return;
    }
    if (pauseMs > 0) this.setTimer("pause", pauseMs, () => this.launchQueued());
    this.requeue(task);
  }

  private requeue(task: PendingTask): void {
    if (this.open.get(task.request.key) === task && task.attempts.size === 0) this.queue.add(task);
    this.launchQueued();
  }

  private speculate(): void {
    const thresholds = new Map<StageTracker, number>();
    for (const task of this.queue.size > 0 ? [] : this.open.values()) {
      const [attempt] = task.attempts;
      const { stage, effects, limit } = task.request;
      if (!attempt || task.speculated || effects || limit) continue;
      if (!thresholds.has(stage)) thresholds.set(stage, stage.stragglerMs);
      task.speculated = this.clock.now() - attempt.startedAt > (thresholds.get(stage) as number);
      if (task.speculated) this.queue.add(task);
    }
    if (this.running > 0) this.setTimer("stragglers", STRAGGLER_CHECK_MS, () => this.speculate());
    this.launchQueued();
  }

  private setTimer(name: Timer, ms: number, fn: () => void): void {
    if (this.timers.has(name) || this.stopped) return;
    const fire = (): void => {
      this.timers.delete(name);
      fn();
    };
    this.timers.set(name, this.clock.after(ms, fire));
  }

  /** Ends a task and its other attempts, and gives the promise to settle. */
  private close(task: PendingTask): Deferred<Commit> {
    if (this.open.get(task.request.key) === task) this.open.delete(task.request.key);
    this.queue.delete(task);
    this.timers.get(task)?.();
    this.timers.delete(task);
    for (const { abort } of task.attempts) abort.abort();
    return task.result;
  }
}
