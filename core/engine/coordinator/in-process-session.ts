import { AsyncLocalStorage } from "node:async_hooks";
import { JobError, toFailure } from "../../base/errors/failure.ts";
import type { SourceLocator } from "../../base/errors/source-locator.ts";
import type { WorkerHost } from "../../base/ports/host.ts";
import type { Invocation } from "../../base/ports/invoker.ts";
import { noUsage } from "../../base/ports/usage.ts";
import type { Range } from "../blocks/read-ahead.ts";
import type { JobSpec } from "../job/spec.ts";
import { Lineage, type Operation, type Tally } from "../lineage/lineage.ts";
import type { Call, Session } from "../lineage/session.ts";
import type { AnyStage } from "../lineage/stage.ts";
import { WorkerValues } from "../lineage/worker-values.ts";
import type { Settings } from "../planning/settings.ts";
import type { Findings } from "../replay/closures/findings.ts";
import { walk } from "../replay/closures/walk.ts";
import { UsageMeter } from "../scheduler/usage-meter.ts";
import { type TaskMessage, type TaskReply, unwrap, wrap } from "../worker/messages.ts";
import { RunningTask, type TaskClosures } from "../worker/running-task.ts";
import { ActionRun } from "./action-run.ts";
import { removeLeftovers } from "./clean-up.ts";
import { createJobEnv, type JobEnv, releaseAll } from "./job-env.ts";
import { JournalState } from "./journal-state.ts";

const tallies = new AsyncLocalStorage<Tally>();

/** Runs calls as they are made, with the real scheduler and tasks that use the driver's own closures. */
export class InProcessSession implements Session {
  readonly lineage: Lineage;
  readonly settings: Settings;
  readonly jobId: string;
  readonly job: Session["job"];
  readonly cipher: Session["cipher"] = { seal: (bytes) => bytes, unseal: (bytes) => bytes };
  private readonly env: JobEnv;
  private readonly values = new WorkerValues();
  private calls = 0;
  private running = 0;

  constructor(
    spec: JobSpec,
    private readonly host: WorkerHost,
    locate: SourceLocator,
    /** That of a driver which has run already. */
    lineage?: Lineage,
  ) {
    this.lineage = lineage ?? new Lineage({ locate, tally: () => tallies.getStore(), perWorker: this.values });
    this.settings = spec.settings;
    this.jobId = spec.id;
    this.job = spec;
    const invoker = { concurrency: 1, elastic: false, invoke: (message: Uint8Array) => this.invoke(message) };
    this.env = createJobEnv({
      spec,
      host: { ...host, invoker },
      state: new JournalState([], { add: () => {} }),
      epoch: 1,
      leavesWhenIdle: true,
      meter: new UsageMeter(host, spec.settings.memoryMb),
      earlier: [],
      history: async () => ({ prefix: "", starts: [0], tail: [], turns: 0 }),
      fence: async () => {},
      onProgress: () => {},
      log: (_, text) => this.log(text),
    });
  }

  async call<Recorded, Result>(call: Call<Recorded, Result>): Promise<Result> {
    const { env, lineage } = this;
    this.running++;
    const run = new ActionRun(env, { id: this.calls++, turns: 0, idLimit: lineage.idLimit });
    await run.execute(call as Call);
    const { value, failure, tallies } = run.recordResult();
    // A test context never ends as a job does, so it cleans up whenever no action is running.
    if (--this.running === 0) {
      await removeLeftovers(this.host, env.state.leftovers.splice(0));
      await releaseAll(env);
      await this.values.close((line) => this.log(line));
    }
    if (failure) throw new JobError(failure);
    lineage.accumulate(tallies);
    const recorded = lineage.codec.unpack<Recorded>(value as Uint8Array);
    return call.deliver ? call.deliver(recorded, env.blocks) : (recorded as unknown as Result);
  }

  async fetch<T>(_: Operation, range: Range | undefined, decode: (bytes: Uint8Array) => T[]): Promise<T[] | undefined> {
    return range && this.env.blocks.read(range, decode);
  }

  log(text: string): void {
    this.host.log?.(text);
  }

  drop(stages: AnyStage[]): void {
    void this.env.blocks.drop(stages);
  }

  private async invoke(bytes: Uint8Array): Promise<Invocation> {
    const { host, lineage } = this;
    const message = await unwrap<TaskMessage>(bytes, host.store);
    const task = new RunningTask(message, lineage.stageOf(message.stage) as AnyStage, host, (line) => this.log(line), {
      closures: givenData(),
    });
    const outcome: TaskReply["outcome"] = await tallies
      .run(task.tally, () => task.perform())
      .then(
        (commit) => ({ commit }),
        (error) => ({ failure: toFailure(error, lineage.options.locate) }),
      );
    const reply = { outcome, logs: [], usage: noUsage(), measures: task.measures };
    return { kind: "replied", reply: await wrap(reply, host.store, this.jobId) };
  }
}

/** Checks nothing, since tasks have the driver's own closures. It knows the data that operators were given. */
function givenData(): TaskClosures {
  const admitted = new Map<Operation, Findings>();
  return {
    async admit(operation) {
      const data = operation.held.filter((value) => typeof value !== "function");
      if (data.length > 0 && !admitted.has(operation)) admitted.set(operation, walk(data, { scripts: [] }));
    },
    holds(value) {
      for (const found of admitted.values()) if (found.holds(value)) return true;
      return false;
    },
  };
}
