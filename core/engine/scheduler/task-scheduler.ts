import { type Failure, JobError, ownFailure } from "../../base/errors/failure.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { type Deferred, deferred } from "../../base/streams/parallel.ts";
import type { RunningAttempt } from "../job/attempts.ts";
import type { Settings } from "../planning/settings.ts";
import type { Clock } from "../../base/ports/clock.ts";
import type { Invoker } from "../../base/ports/invoker.ts";
import type { Commit, TaskReply } from "../worker/messages.ts";
import type { AttemptLog } from "./attempt-log.ts";
import type { Courier, Delivery } from "./attempt.ts";
import { attemptsAfter, explainLoss } from "./lost-workers.ts";
import type { StageTracker } from "./progress.ts";
import type { Orphan, TaskOrder } from "./task-request.ts";
import { ConcurrencyWindow } from "./window.ts";

interface Attempt {
  id: string;
  startedAt: number;
  abort: AbortController;
}

interface Open {
  order: TaskOrder;
  result: Deferred<Commit>;
  /** The actions that wait for it. */
  owners: Set<object>;
  attempts: Set<Attempt>;
  failures: number;
  repairs: number;
  outages: number;
  doubled: boolean;
}

/** A task has one while it waits out an outage. */
type Timer = "pause" | "stragglers" | "widen" | Open;

function reasonFor({ attempts, failures, repairs, outages, order }: Open): RunningAttempt["reason"] {
  if (attempts.size > 0) return "straggler";
  if (failures + repairs + outages > 0) return "retry";
  return order.rebuild ? "rebuild" : "first";
}

const STRAGGLER_CHECK_MS = 1000;
const GIVE_UP_THROTTLED_MS = 10 * 60_000;
const MAX_REPAIRS = 8;
/** The pauses before a task is sent again after faults of the platform's. They outlast an outage of a minute. */
const OUTAGE_PAUSES_MS = [500, 1000, 2000, 4000, 8000, 16_000, 30_000];

/** Runs tasks on workers, within a window, through failures. Of a task's attempts exactly one is taken. */
export class Scheduler {
  private readonly open = new Map<string, Open>();
  /** In order of arrival. A Set, so that a task can leave from the middle. */
  private readonly queue = new Set<Open>();
  private readonly window: ConcurrencyWindow;
  private readonly flights = new Set<Promise<void>>();
  private readonly timers = new Map<Timer, () => void>();
  private running = 0;
  private throttledSince?: number;
  stopped = false;

  constructor(
    private readonly courier: Courier,
    private readonly invoker: Pick<Invoker, "concurrency" | "elastic" | "builder">,
    private readonly clock: Clock,
    private readonly settings: Settings,
    private readonly log?: AttemptLog,
  ) {
    this.window = new ConcurrencyWindow(Math.min(invoker.concurrency, settings.workers));
  }

  /** An order with the key of an open one joins it. */
  submit(order: TaskOrder, owner: object): Promise<Commit> {
    let task = this.open.get(order.key);
    if (!task) {
      task = {
        order,
        result: deferred(),
        owners: new Set(),
        attempts: new Set(),
        failures: 0,
        repairs: 0,
        outages: 0,
        doubled: false,
      };
      this.open.set(order.key, task);
      if (order.orphan && !this.stopped) this.launch(task, order.orphan);
      else this.queue.add(task);
    }
    task.owners.add(owner);
    this.pump();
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
      for (const { id, startedAt, abort } of attempts) {
        if (this.courier.wasSent(id)) orphans.set(key, { attempt: id, startedAt });
        abort.abort();
      }
    }
    await Promise.all(this.flights);
    return orphans;
  }

  private pump(): void {
    for (const task of this.queue) {
      if (this.stopped || this.timers.has("pause") || this.running >= this.window.size) break;
      this.queue.delete(task);
      this.launch(task);
    }
    if (this.queue.size === 0 || !this.window.isNarrowed || this.running < this.window.size) return;
    this.setTimer("widen", this.window.stepMs, () => {
      this.window.widen();
      this.pump();
    });
  }

  private launch(task: Open, orphan?: Orphan): void {
    const { order } = task;
    const id = orphan?.attempt ?? this.courier.nextAttempt();
    const attempt = { id, startedAt: orphan?.startedAt ?? this.clock.now(), abort: new AbortController() };
    const { signal } = attempt.abort;
    const { stage, round, partition } = order;
    this.log?.began({
      id,
      stage: stage.progress.id,
      round,
      partition,
      reason: reasonFor(task),
      startedAt: attempt.startedAt,
    });
    task.attempts.add(attempt);
    this.running++;
    order.stage.count({ running: 1 });
    if (this.invoker.elastic) this.setTimer("stragglers", STRAGGLER_CHECK_MS, () => this.doubleStragglers());

    const delivery = orphan ? this.courier.adopt(orphan, order, signal) : this.courier.send(id, order, signal);
    const flight = Promise.allSettled([delivery]).then(([settled]) => {
      this.flights.delete(flight);
      task.attempts.delete(attempt);
      this.running--;
      order.stage.count({ running: -1 });
      // One that is left running at a hand-over is for the next coordinator to record.
      if (!this.stopped)
        this.log?.landed(id, signal.aborted || settled.status === "rejected" ? undefined : settled.value);
      if (!signal.aborted) {
        if (settled.status === "rejected") this.close(task).reject(settled.reason);
        else this.land(task, attempt, settled.value);
      }
      this.pump();
    });
    this.flights.add(flight);
  }

  private land(task: Open, attempt: Attempt, delivery: Delivery): void {
    if (delivery.kind === "throttled") {
      this.throttled(task);
      return;
    }
    this.throttledSince = undefined;
    this.window.accepted();
    if (delivery.kind === "abandoned") this.requeue(task);
    else if (delivery.kind === "replied") this.replied(task, attempt, delivery.reply);
    else if (delivery.outage && this.settings["task.attempts"] > 1) this.outage(task, delivery.detail);
    else {
      const builder = task.order.builder ? this.invoker.builder?.() : undefined;
      this.failed(task, explainLoss(delivery, this.settings, builder), attemptsAfter(delivery, this.settings));
    }
  }

  private replied(task: Open, attempt: Attempt, reply: TaskReply): void {
    const { outcome } = reply;
    if ("commit" in outcome) {
      task.order.stage.won(reply, task.order.partition, this.clock.now() - attempt.startedAt);
      this.close(task).resolve(outcome.commit);
    } else if ("diverged" in outcome) {
      this.close(task).reject(task.order.diverged(outcome.diverged, outcome.plan));
    } else if (outcome.failure.block !== undefined && task.repairs++ < MAX_REPAIRS) {
      task.order.repair(outcome.failure.block).then(
        () => this.requeue(task),
        (error) => this.close(task).reject(error),
      );
    } else {
      // What Lambent refused once it will refuse again; the user's own error may be a passing one.
      this.failed(task, outcome.failure, outcome.failure.code ? 1 : this.settings["task.attempts"]);
    }
  }

  private failed(task: Open, failure: Failure, allowed: number): void {
    const { stage, partition } = task.order;
    stage.count({ retries: 1 });
    if (++task.failures < allowed) this.requeue(task);
    else if (task.attempts.size === 0) {
      const where = { stage: stage.progress.label, partition, attempts: task.failures };
      this.close(task).reject(new JobError({ ...failure, task: where }));
    }
  }

  /** No fault of the task's, so it has tries of its own for these. One that may run only once gets none. */
  private outage(task: Open, detail: string): void {
    const { stage, partition } = task.order;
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

  /** A throttle is nobody's failure, and uses up no attempt. */
  private throttled(task: Open): void {
    const pauseMs = this.window.throttled(this.running);
    this.throttledSince = this.running > 0 ? undefined : (this.throttledSince ?? this.clock.now());
    if (this.clock.now() - (this.throttledSince ?? Infinity) > GIVE_UP_THROTTLED_MS) {
      const message =
        "No worker could start for ten minutes. Raise the account's Lambda concurrency, or run fewer jobs at once.";
      this.close(task).reject(new LambentError("limit", message));
      return;
    }
    if (pauseMs > 0) this.setTimer("pause", pauseMs, () => this.pump());
    this.requeue(task);
  }

  private requeue(task: Open): void {
    if (this.open.get(task.order.key) === task && task.attempts.size === 0) this.queue.add(task);
    this.pump();
  }

  private doubleStragglers(): void {
    const thresholds = new Map<StageTracker, number>();
    for (const task of this.queue.size > 0 ? [] : this.open.values()) {
      const [attempt] = task.attempts;
      const { stage, effects } = task.order;
      if (!attempt || task.doubled || effects) continue;
      if (!thresholds.has(stage)) thresholds.set(stage, stage.stragglerMs);
      task.doubled = this.clock.now() - attempt.startedAt > (thresholds.get(stage) as number);
      if (task.doubled) this.queue.add(task);
    }
    if (this.running > 0) this.setTimer("stragglers", STRAGGLER_CHECK_MS, () => this.doubleStragglers());
    this.pump();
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
  private close(task: Open): Deferred<Commit> {
    if (this.open.get(task.order.key) === task) this.open.delete(task.order.key);
    this.queue.delete(task);
    this.timers.get(task)?.();
    this.timers.delete(task);
    for (const { abort } of task.attempts) abort.abort();
    return task.result;
  }
}
