import { type Batches, pipe } from "../../base/streams/flow.ts";
import { sum } from "../../base/streams/numbers.ts";
import { openRows } from "../../engine/blocks/block-reader.ts";
import type { Range } from "../../engine/blocks/read-ahead.ts";
import { type Layout, leafLayout, type Split } from "../../engine/lineage/layout.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import type { ReadHints, Task } from "../../engine/lineage/task.ts";
import { type AttrRun, attrsIn } from "./attr-runs.ts";
import { type Loaded, PieceLoader } from "./pieces.ts";

/** A graph's edges, packed into pieces. As a dataset it has a partition for each piece, whose rows are the attributes. */
export class EdgeStore extends Node {
  private readonly loader: PieceLoader;

  constructor(operation: Operation, edges: Node) {
    super(operation, [edges]);
    this.loader = new PieceLoader(operation, edges, "edges");
  }

  override shuffleFrom(): string {
    return "pack edges";
  }

  async loaded(run: Run): Promise<Loaded> {
    return (await run.layout(this)) as Layout & Loaded;
  }

  async layout(run: Run): Promise<Layout & Loaded> {
    const loaded = await this.loader.run(run);
    const { pieces } = loaded;
    const bytes = sum(pieces.map(({ edges, attrBytes }) => edges * 32 + attrBytes));
    return { ...leafLayout(this.id, pieces.length, bytes, (piece) => pieces[piece].attrs), ...loaded };
  }

  async open({ data }: Split, task: Task, { sync }: ReadHints): Promise<Batches<unknown>> {
    return pipe(await openRows<AttrRun>(task.warmBlocks, [data as Range], task, sync), ([run]) =>
      attrsIn(run, task.codec),
    );
  }
}
