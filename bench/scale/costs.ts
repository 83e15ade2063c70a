import type { StageProgress } from "../../core/engine/job/records.ts";
import { runJob } from "../../local/run-job.ts";
import { recordsFile } from "../inputs.ts";
import { freshOutput } from "../outputs.ts";
import type { TaskCosts } from "./model.ts";

const RECORDS = 20_000_000;
const BYTES = RECORDS * 100;
const WORKERS = 2;

/** Sorts 2 GB on this machine in tasks of 500 MB, the size that a large job has, and times its stages. */
export async function measureCosts(memory: number): Promise<TaskCosts> {
  const stages = new Map<string, StageProgress>();
  await runJob("bench/jobs/sort.ts", {
    params: { input: recordsFile(RECORDS), output: freshOutput() },
    workers: WORKERS,
    memory,
    conf: { "input.splitBytes": "500m", "shuffle.partitionBytes": "560m" },
    onProgress: (stage) => stages.set(/\((\w+)\)$/.exec(stage.label)?.[1] ?? "save", stage),
  });
  const perByte = (role: string, bytes: number): number => {
    const { startedAt, endedAt = NaN } = stages.get(role) as StageProgress;
    return ((endedAt - startedAt) * WORKERS) / bytes;
  };
  const shuffled = stages.get("shuffle")?.bytesWritten as number;
  const save = perByte("save", shuffled);
  return { map: perByte("shuffle", BYTES), relay: await relayCost(memory), save, growth: shuffled / BYTES };
}

/** Four maps are too few for a relay, so this shuffle is cut finer. */
async function relayCost(memory: number): Promise<number> {
  let relay: StageProgress | undefined;
  await runJob("bench/jobs/sort.ts", {
    params: { input: recordsFile(RECORDS), output: freshOutput() },
    workers: WORKERS,
    memory,
    conf: { "input.splitBytes": "128m", "shuffle.partitionBytes": "128m", "shuffle.maxDirectReads": 1 },
    onProgress(stage) {
      if (stage.label.endsWith("(relay)")) relay = stage;
    },
  });
  const { startedAt, endedAt = NaN, bytesWritten } = relay as StageProgress;
  return ((endedAt - startedAt) * WORKERS) / bytesWritten;
}
