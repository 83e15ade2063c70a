import type { CoordinatorHost } from "../../base/ports/host.ts";
import { Files } from "../../base/ports/paths.ts";
import { withinPatience } from "../../base/streams/parallel.ts";
import type { StageProgress } from "../job/records.ts";
import type { JobSpec } from "../job/spec.ts";
import { keys } from "../job/store-keys.ts";
import type { Layout } from "../lineage/layout.ts";
import type { HistoryRef } from "../replay/history.ts";
import { explainNondeterminism } from "../replay/nondeterminism.ts";
import type { AttemptLog } from "../scheduler/attempt-log.ts";
import { TaskScheduler } from "../scheduler/task-scheduler.ts";
import type { UsageMeter } from "../scheduler/usage-meter.ts";
import { wrap } from "../worker/messages.ts";
import { BlockManager } from "./block-manager.ts";
import type { JournalState } from "./journal-state.ts";
import { StageScheduler } from "./stage-scheduler.ts";

/** What all the actions of a job share on its coordinator. */
export interface JobEnv {
  spec: JobSpec;
  host: CoordinatorHost;
  state: JournalState;
  files: Files;
  stages: StageScheduler;
  tasks: TaskScheduler;
  blocks: BlockManager;
  /** Layouts that need nothing more done, so that a long loop does not walk its whole past for each action. */
  settled: Map<number, Layout>;
  /** Outputs being moved into place. A job that is cancelled meanwhile lets them finish, and leaves none half done. */
  committing: Set<Promise<void>>;
  /** How to let go of what actions hold open in this process. Whoever leaves the job calls `releaseAll`. */
  releases: (() => Promise<void>)[];
  leavesWhenIdle: boolean;
  /** Waits until the journal is durable, and throws unless this coordinator still leads the job. */
  fence(): Promise<void>;
  log(source: string, text: string): void;
}

interface JobEnvOptions extends Pick<JobEnv, "spec" | "host" | "state" | "fence" | "log"> {
  epoch: number;
  leavesWhenIdle?: boolean;
  meter: UsageMeter;
  attempts?: AttemptLog;
  /** The progress that earlier coordinators reported. */
  earlier: readonly StageProgress[];
  /** From when on workers should also leave their replies in the store. */
  orphanedAt?: number;
  history(turns: number): Promise<HistoryRef>;
  onProgress(progress: StageProgress): void;
}

const RELEASE_MS = 2000;

export function createJobEnv(options: JobEnvOptions): JobEnv {
  const { spec, host, state, fence, log, earlier, orphanedAt, onProgress } = options;
  const { store, clock } = host;
  const { timeoutMs } = host.invoker;
  const blocksFolder = keys.blocks(spec.id);
  const tasks = new TaskScheduler(options, options.epoch, options.attempts);
  const stages = new StageScheduler({
    scheduler: tasks,
    ...{ state, store, clock, earlier, onProgress, blocksFolder },
    async message(description, attempt, turns) {
      const history = await options.history(turns);
      return wrap({ ...description, spec, history, attempt, timeoutMs, orphanedAt }, store, spec.id);
    },
    diverged: (call, plan) => explainNondeterminism(state.plans[call], plan),
  });
  return {
    ...{ spec, host, state, fence, log, stages, tasks },
    files: new Files(host, spec.cwd),
    blocks: new BlockManager(store, blocksFolder, (key) => stages.repair(key)),
    settled: new Map(),
    committing: new Set(),
    releases: [],
    leavesWhenIdle: options.leavesWhenIdle ?? false,
  };
}

export async function releaseAll({ releases }: JobEnv): Promise<void> {
  if (releases.length > 0)
    await withinPatience(Promise.all(releases.splice(0).map((release) => release())), RELEASE_MS);
}
