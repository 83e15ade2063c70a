import { sum } from "../../base/streams/numbers.ts";
import type { Range } from "../../engine/blocks/read-ahead.ts";
import { countingStage } from "../../engine/lineage/counting.ts";
import { leafLayout } from "../../engine/lineage/layout.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import { SourceNode } from "../../engine/lineage/source-node.ts";
import type { Stage } from "../../engine/lineage/stage.ts";
import { Destination, type SaveMode } from "../../files/destination.ts";
import { jsonOutput } from "../../files/formats/json/writer.ts";
import { folderWriter } from "../../files/output.ts";
import { valuesIn } from "./dealing.ts";

/** Saves the rejects that winning attempts left in their blocks, like any dataset. */
export class RejectsFolder {
  private readonly write: (run: Run) => Promise<void>;
  private readonly source: Node;
  private readonly counting: Stage<number>;
  private found: Range[][] = [];

  constructor(
    operation: Operation,
    private readonly place: { folder: string; mode?: SaveMode },
  ) {
    const source = new SourceNode<Range[]>(operation, {
      detail: "rejects",
      layout: (_run, id) => leafLayout(id, this.found.length, 0, (index) => this.found[index]),
      read: ({ data }, task) => valuesIn(data, task),
    });
    this.source = source;
    this.counting = countingStage(operation, source, true);
    this.write = folderWriter(operation, source, place.folder, jsonOutput, place);
  }

  /** Throws now what saving would throw after the build. */
  async check(run: Run): Promise<void> {
    const folder = run.files.parse(this.place.folder);
    const destination = new Destination(await run.files.store(folder), folder, run.files, this.place.mode ?? "error");
    await run.remember(`rejects free ${this.source.id}`, () => destination.check());
  }

  /** Writes a file for each of `parts` that is not empty, and answers how many rejects they hold. */
  async save(run: Run, parts: Range[][]): Promise<number> {
    this.found = parts.filter(({ length }) => length > 0);
    await run.remember(`rejects ${this.source.id}`, () => this.write(run));
    return sum((await run.tasks(this.counting, await run.layout(this.source))).map(({ value }) => value));
  }
}
