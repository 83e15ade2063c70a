import { indexes } from "../base/streams/numbers.ts";
import { cachingStage } from "../engine/lineage/cache.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { Run } from "../engine/lineage/run.ts";
import type { Call } from "../engine/lineage/session.ts";
import { objectOutput } from "../files/formats/binary.ts";
import { folderWriter } from "../files/output.ts";

/** The datasets marked for checkpointing. Each is stored whole by the first action that uses it. */
export class Checkpoints {
  folder?: string;
  /** Where each marked dataset is copied to, if anywhere. */
  readonly marked = new Map<Node, string | undefined>();
  private readonly pending = new Map<Node, (run: Run) => Promise<void>>();

  mark(operation: Operation, node: Node, copyTo?: string): void {
    if (this.marked.has(node)) return;
    node.cache ??= cachingStage(operation, node);
    const copy = copyTo === undefined ? undefined : folderWriter(operation, node, copyTo, objectOutput);
    this.marked.set(node, copyTo);
    this.pending.set(node, async (run) => {
      const layout = await run.layout(node);
      await layout.prepare?.(indexes(layout.count), run);
      await copy?.(run);
    });
  }

  attachTo<Recorded, Result>(call: Call<Recorded, Result>): Call<Recorded, Result> {
    const ancestry = this.pending.size > 0 ? call.node?.ancestry() : undefined;
    const due = [...this.pending].filter(([node]) => ancestry?.has(node));
    if (due.length === 0) return call;
    return {
      ...call,
      async execute(run) {
        for (const [, store] of due) await store(run);
        return call.execute(run);
      },
      deliver: (recorded, reads) => {
        for (const [node] of due) {
          node.checkpointed = true;
          this.pending.delete(node);
        }
        return call.deliver ? call.deliver(recorded, reads) : (recorded as unknown as Result);
      },
    };
  }
}
