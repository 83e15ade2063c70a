import { mix } from "../../base/keys/hash.ts";
import type { Batches } from "../../base/streams/flow.ts";
import { indexes, sum } from "../../base/streams/numbers.ts";
import { openFrames } from "../blocks/block-reader.ts";
import type { Range } from "../blocks/read-ahead.ts";
import { outputFor } from "../planning/stage-plan.ts";
import { rowsOfFrames } from "../shuffle/reducers.ts";
import { modulo, ONE_BUCKET } from "../shuffle/router.ts";
import { type Layout, leafLayout, type Split } from "./layout.ts";
import type { Operation } from "./lineage.ts";
import { Node } from "./node.ts";
import type { Run } from "./run.ts";
import { Shuffle } from "./shuffle.ts";
import type { Stage } from "./stage.ts";
import type { ReadHints, Task } from "./task.ts";

const NO_KEY = new Uint8Array(0);

/** Deals rows out in turn. That is safe under retries because every partition has its rows in one fixed order. */
export class RepartitionNode extends Node {
  private readonly shuffle: Shuffle<object>;

  constructor(
    operation: Operation,
    parent: Node,
    private readonly count: number,
  ) {
    super(operation, [parent], [count]);
    this.shuffle = new Shuffle(operation, parent, {
      output: () => outputFor(this, this.shuffleFrom()),
      router: () => ({ ...ONE_BUCKET, buckets: count }),
      async write(task, writer) {
        let next = modulo(mix(task.partition), count);
        for await (const rows of await task.input()) {
          for (const row of rows) {
            writer.add(next, NO_KEY, 0, 0, undefined, row);
            next = (next + 1) % count;
          }
        }
      },
    });
  }

  override get shuffleStages(): Stage<unknown, never>[] {
    return [this.shuffle.map, this.shuffle.relay];
  }

  override shuffleFrom(): string {
    return `shuffle evenly into ${this.count}`;
  }

  async layout(run: Run): Promise<Layout> {
    const { sizes, reads } = await this.shuffle.write(run, await run.layout(this.parents[0]), {}, this.count);
    return leafLayout(this.id, this.count, sum(sizes), await reads(indexes(this.count)));
  }

  async open({ data }: Split, task: Task, { sync }: ReadHints): Promise<Batches<unknown>> {
    const frames = await openFrames(task.blocks, data as Range[], task, sync);
    return rowsOfFrames(frames, task.codec, { valuesOnly: true });
  }
}
