import { describeBytes } from "../../base/errors/describe.ts";
import type { StageProgress } from "../../engine/job/records.ts";

interface Advice {
  kind: "skew" | "spill" | "memory" | "tiny-tasks";
  stage?: number;
  message: string;
}

const MB = 1 << 20;
const SKEW_FACTOR = 4;
/** A task that reads less than both of these is over too soon to hold anything up. */
const HEAVY = { rowsIn: 50_000, bytesRead: 8 * MB };
/** Lambda gives a whole vCPU from here on, and a task uses one thread. Less memory than this is slower too. */
const ONE_CPU_MB = 1769;
const TINY = { tasks: 1000, ms: 100 };

const count = (number: number): string => Math.round(number).toLocaleString("en-US");

/** How many times the mean of the other tasks' rows the heaviest read, if that is enough to matter. */
export function skewOf({ heaviest, rowsIn, done, endedAt, round }: StageProgress): number | undefined {
  // An iteration's rounds differ in size by nature.
  if (!heaviest || done < 2 || endedAt === undefined || round !== undefined) return undefined;
  const factor = heaviest.rowsIn / Math.max((rowsIn - heaviest.rowsIn) / (done - 1), 1);
  const heavy = heaviest.rowsIn >= HEAVY.rowsIn || heaviest.bytesRead >= HEAVY.bytesRead;
  return heavy && factor >= SKEW_FACTOR ? Number(factor.toFixed(1)) : undefined;
}

/** At most one piece of each kind, about the stage where it matters most. Most jobs get none. */
export function adviceFor(stages: StageProgress[], memoryMb: number, succeeded: boolean): Advice[] {
  const all = [skew(stages), spill(stages, memoryMb), succeeded ? memory(stages, memoryMb) : undefined, tiny(stages)];
  return all.filter((advice) => advice !== undefined);
}

function worst(stages: StageProgress[], badness: (stage: StageProgress) => number): StageProgress | undefined {
  return stages.filter((stage) => badness(stage) > 0).sort((a, b) => badness(b) - badness(a))[0];
}

function skew(stages: StageProgress[]): Advice | undefined {
  const stage = worst(stages, (each) => (skewOf(each) && each.heaviest?.rowsIn) ?? 0);
  if (!stage?.heaviest) return undefined;
  const { partition, rowsIn } = stage.heaviest;
  const share = `${Math.floor((100 * rowsIn) / stage.rowsIn)}% of the rows (${count(rowsIn)})`;
  const shuffle = worst(stages, ({ id, bytesShuffled }) => (stage.parents.includes(id) ? bytesShuffled : 0));
  const message = `"${stage.label}" is skewed: partition ${partition}, one of ${count(stage.done)}, read ${share}. ${skewRemedy(shuffle)}`;
  return { kind: "skew", stage: stage.id, message };
}

function skewRemedy(shuffle: StageProgress | undefined): string {
  if (!shuffle) return "Its input is cut unevenly: call repartition before the heavy work.";
  const call = shuffle.label.replace(/ \(.*\)$/, "");
  const remedy = call.startsWith("group")
    ? "combine with reduceByKey or aggregateByKey instead, or filter it out"
    : "filter it out, or salt it";
  return `One key is probably very common in ${call}: ${remedy}.`;
}

function spill(stages: StageProgress[], memoryMb: number): Advice | undefined {
  const isHeavy = ({ bytesSpilled, bytesRead, done }: StageProgress): boolean =>
    bytesSpilled >= Math.max(16 * MB, bytesRead / 2) && bytesSpilled / done >= (memoryMb * MB) / 16;
  const stage = worst(stages, (each) => (isHeavy(each) ? each.bytesSpilled : 0));
  if (!stage) return undefined;
  const message = `"${stage.label}" spilled ${describeBytes(stage.bytesSpilled)} to disk. Use more partitions, or raise --memory from ${memoryMb}.`;
  return { kind: "spill", stage: stage.id, message };
}

function memory(stages: StageProgress[], memoryMb: number): Advice | undefined {
  const peak = Math.max(0, ...stages.map(({ peakMemory }) => peakMemory));
  const spilled = stages.some(({ bytesSpilled }) => bytesSpilled > 0);
  if (peak === 0 || spilled || memoryMb <= 2048 || peak > (memoryMb * MB) / 4) return undefined;
  const enough = Math.max(ONE_CPU_MB, Math.ceil((2 * peak) / MB));
  const message = `No worker used more than ${describeBytes(peak)} of its ${memoryMb} MB of memory, and Lambda bills for all of it. Try --memory ${enough}.`;
  return { kind: "memory", message };
}

function tiny(stages: StageProgress[]): Advice | undefined {
  const isTiny = ({ done, taskMs, round }: StageProgress): boolean =>
    round === undefined && done >= TINY.tasks && taskMs / done < TINY.ms;
  const stage = worst(stages, (each) => (isTiny(each) ? each.done : 0));
  if (!stage) return undefined;
  const message = `"${stage.label}" ran ${count(stage.done)} tasks of about ${count(stage.taskMs / stage.done)} ms, and each task costs requests. Use fewer partitions.`;
  return { kind: "tiny-tasks", stage: stage.id, message };
}
