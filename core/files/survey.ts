import { leafLayout } from "../engine/lineage/layout.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import type { Run } from "../engine/lineage/run.ts";
import { Stage } from "../engine/lineage/stage.ts";
import type { Task } from "../engine/lineage/task.ts";
import { FileReader } from "./file-reader.ts";
import type { FileRange } from "./splitting.ts";

/** A pass of workers over files before their rows are read. It runs once in a job, whichever actions ask for it. */
export class Survey<Finding, Args = undefined> {
  private readonly stage: Stage<Finding[], Args>;

  constructor(
    operation: Operation,
    role: string,
    look: (reader: FileReader, range: FileRange, task: Task, args: Args) => Promise<Finding>,
  ) {
    this.stage = new Stage(operation, {
      role,
      async perform(task, args) {
        const findings: Finding[] = [];
        for (const range of task.split.data as FileRange[]) {
          findings.push(await look(await FileReader.open(range.file, task), range, task, args));
        }
        return findings;
      },
    });
  }

  /** What was found in each range. Every call must give the same partitions. */
  async run(run: Run, partitions: FileRange[][], args?: Args): Promise<Map<FileRange, Finding>> {
    const busy = partitions.filter((ranges) => ranges.length > 0);
    if (busy.length === 0) return new Map();
    const layout = leafLayout(-1, busy.length, 0, (index) => busy[index]);
    const findings = (await run.tasks(this.stage, layout, { args })).flatMap(({ value }) => value);
    return new Map(busy.flat().map((range, i) => [range, findings[i]]));
  }
}
