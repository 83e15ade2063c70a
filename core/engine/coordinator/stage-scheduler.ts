import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Clock } from "../../base/ports/clock.ts";
import type { Store } from "../../base/ports/store.ts";
import { mapParallel } from "../../base/streams/parallel.ts";
import { type Block, isIntact } from "../blocks/block-reader.ts";
import type { StageProgress } from "../job/records.ts";
import type { Layout } from "../lineage/layout.ts";
import type { AnyStage } from "../lineage/stage.ts";
import { StagePlan } from "../planning/stage-plan.ts";
import { StageTracker } from "../scheduler/progress.ts";
import type { TaskRequest } from "../scheduler/task-request.ts";
import type { TaskScheduler } from "../scheduler/task-scheduler.ts";
import type { Commit, TaskDescription } from "../worker/messages.ts";
import type { JournalState } from "./journal-state.ts";
import { findProducers, outlineOf } from "./stage-outline.ts";
import { isBefore, passKey, stageIdOf, taskKey } from "./task-keys.ts";

/** What an action wants run. */
interface StageWork {
  stage: AnyStage;
  layout: Layout;
  args: unknown;
  round?: number;
  call: number;
  /** How many of the driver's turns a worker must replay to have the stage. */
  turns: number;
}

interface StageSchedulerOptions {
  scheduler: TaskScheduler;
  state: JournalState;
  store: Store;
  clock: Clock;
  blocksFolder: string;
  /** The progress that earlier coordinators reported. */
  earlier: readonly StageProgress[];
  onProgress(progress: StageProgress): void;
  message(description: TaskDescription, attempt: string, turns: number): Promise<Uint8Array>;
  diverged(call: number, plan: string): Error;
}

interface Producer {
  work: StageWork;
  partition: number;
  block: Block;
}

interface StageState {
  plan: StagePlan;
  tracker: StageTracker;
  /** The tasks that the tracker has been told of. */
  counted: Set<string>;
  /** How to make each of its blocks again, by the block's key. */
  producers: Map<string, Producer>;
}

const MAX_REBUILDS = 3;

/** Gives each task one commit for the whole job, whichever actions ask for it, and keeps the commits' blocks whole. */
export class StageScheduler {
  /** By the id of each stage. */
  private readonly states = new Map<number, StageState>();
  private readonly repairs = new Map<string, Promise<void>>();
  private readonly earlier: Map<number, StageProgress>;

  constructor(private readonly options: StageSchedulerOptions) {
    this.earlier = new Map(options.earlier.map((progress) => [progress.id, progress]));
  }

  /** Gives the function that runs one of the partitions. It rejects if `owner` is released from the scheduler first. */
  open(work: StageWork, partitions: number[], owner: object): (partition: number) => Promise<Commit> {
    const { state, scheduler } = this.options;
    const tracked = this.track(work, partitions);
    const { producers } = tracked;
    return async (partition) => {
      const key = taskKey(work, partition);
      if (!state.commitOf(key)) {
        const request = { ...this.request(key, work, partition, tracked), orphan: state.orphans.get(key) };
        state.orphans.delete(key);
        const commit = await scheduler.submit(request, owner);
        if (!state.commitOf(key)) state.record({ type: "commit", task: key, commit });
      }
      const commit = state.commitOf(key) as Commit;
      if (commit.block && !commit.block.bytes)
        producers.set(commit.block.key, { work, partition, block: commit.block });
      return commit;
    };
  }

  revise(stage: number, output: string): void {
    const { plan, tracker } = this.states.get(stage) ?? {};
    if (!plan || !tracker) return;
    plan.output = output;
    tracker.replanned({ ...tracker.progress, output });
  }

  /** The plans of these stages and of all that they read, in the order in which they began. */
  planOf(stages: Iterable<number>): StagePlan[] {
    const wanted = new Set(stages);
    for (const id of wanted) for (const read of this.states.get(id)?.plan.reads ?? []) wanted.add(read);
    return [...this.states.values()].map(({ plan }) => plan).filter(({ id }) => wanted.has(id));
  }

  /** Lets go of what it knows of these stages: of their rounds before `round`, or else of all. */
  forget(stages: number[], round?: number): void {
    for (const id of stages) {
      const state = this.states.get(id);
      if (!state || round === undefined) {
        this.states.delete(id);
        continue;
      }
      for (const key of state.counted) if (isBefore(key, round)) state.counted.delete(key);
      for (const [key, { work }] of state.producers) if ((work.round ?? 0) < round) state.producers.delete(key);
    }
  }

  /**
   * Rebuilds a damaged block, and any others of its stage that are gone. Some readers may have the first version
   * already, so the new one is accepted only if it is the same to the byte.
   */
  repair(key: string): Promise<void> {
    const stage = stageIdOf(key.slice(this.options.blocksFolder.length));
    const producer = this.states.get(stage)?.producers.get(key);
    if (!producer) return Promise.resolve();
    const pass = passKey(producer.work);
    const repairing = this.repairs.get(pass) ?? this.repairStage(producer).finally(() => this.repairs.delete(pass));
    this.repairs.set(pass, repairing);
    return repairing;
  }

  private async repairStage(damaged: Producer): Promise<void> {
    const siblings = [...this.track(damaged.work, []).producers.values()].filter(
      ({ work }) => passKey(work) === passKey(damaged.work),
    );
    const present = await mapParallel(siblings, 32, ({ block }) => this.options.store.stat(block.key));
    const lost = siblings.filter(({ block }, i) => !present[i] || block.key === damaged.block.key);
    await Promise.all(lost.map((producer) => this.rebuild(producer)));
  }

  private async rebuild(producer: Producer, tries = MAX_REBUILDS): Promise<void> {
    const { work, partition, block } = producer;
    const { scheduler, store } = this.options;
    const tracked = this.track(work, []);
    tracked.tracker.count({ tasks: 1 });
    const request = { ...this.request(`again ${block.key}`, work, partition, tracked), rebuild: true };
    const rebuilt = (await scheduler.submit(request, this)).block;
    if (rebuilt?.digest === block.digest && rebuilt.size === block.size) {
      // Another coordinator may have mended it meanwhile, and a bad copy must not replace a good one.
      if (await isIntact(store, rebuilt)) await store.move(rebuilt.key, block.key);
      else if (tries > 1) await this.rebuild(producer, tries - 1);
      return;
    }
    throw new LambentError(
      "input",
      `Partition ${partition} of "${work.stage.label}" was lost or damaged, and computing it again gave other rows, ` +
        "so the job cannot go on exactly. Run it again.",
    );
  }

  private request(
    key: string,
    { stage, layout, args, round, call, turns }: StageWork,
    partition: number,
    { plan, tracker }: StageState,
  ): TaskRequest {
    const buffers = layout.buffers + (stage.options.buffers ?? 0);
    const { message, diverged, blocksFolder } = this.options;
    return {
      key,
      partition,
      round,
      stage: tracker,
      effects: stage.options.effects ?? false,
      workerClass: stage.options.workerClass,
      limit: stage.options.limit,
      message: (attempt) => {
        const split = layout.split(partition);
        const producers = findProducers([split, args], blocksFolder);
        if (plan.addTask(stage.options.input ?? layout.owner, split, producers))
          tracker.replanned(outlineOf(stage, plan));
        return message({ call, stage: stage.id, round, partition, split, args, buffers }, attempt, turns);
      },
      repair: (block) => this.repair(block),
      diverged,
    };
  }

  /** Counts each partition once, however many actions want it. */
  private track(work: StageWork, partitions: number[]): StageState {
    const { stage, round } = work;
    const { state } = this.options;
    const entry = this.states.get(stage.id) ?? this.begin(stage);
    this.states.set(stage.id, entry);
    const fresh = partitions.map((partition) => taskKey(work, partition)).filter((key) => !entry.counted.has(key));
    for (const key of fresh) entry.counted.add(key);
    const done = fresh.filter((key) => state.commitOf(key)).length;
    if (round !== undefined) entry.tracker.progress.round = round;
    if (fresh.length > 0) entry.tracker.count({ tasks: fresh.length, done });
    return entry;
  }

  private begin(stage: AnyStage): StageState {
    const { clock, onProgress } = this.options;
    const { output, shuffles = false } = stage.options;
    const [plan, earlier] = [new StagePlan(stage.id, output?.() ?? stage.label), this.earlier.get(stage.id)];
    for (const id of earlier?.parents ?? []) plan.reads.add(id);
    const tracker = new StageTracker(outlineOf(stage, plan), shuffles, clock, onProgress, earlier);
    return { plan, tracker, counted: new Set(), producers: new Map() };
  }
}
