import type { Codec } from "../../base/codec/codec.ts";
import { batched } from "../../base/streams/batching.ts";
import { decodeBlock, encodeRows } from "../../engine/blocks/row-frames.ts";
import { gather } from "./columns.ts";

/** The attributes of some edges: one that they all have, or a frame of rows. */
export type AttrRun = { same: unknown; count: number } | { rows: Uint8Array };

const BATCH_ROWS = 4096;

export function* attrsIn(run: AttrRun, codec: Codec): Iterable<unknown[]> {
  if ("rows" in run) yield* decodeBlock([run.rows], codec, (how) => new Error(`A checked frame ${how}.`));
  else
    for (let left = run.count; left > 0; left -= BATCH_ROWS) yield new Array(Math.min(left, BATCH_ROWS)).fill(run.same);
}

/** A piece's edge attributes, encoded as they come. */
export class AttrRuns {
  readonly runs: AttrRun[] = [];
  bytes = 0;

  constructor(private readonly codec: Codec) {}

  get vary(): boolean {
    return this.runs.length > 1 || this.runs.some((run) => "rows" in run);
  }

  /** One attribute may stand for all `count`. */
  add(attrs: unknown[], count = attrs.length): void {
    const [first] = attrs;
    const last = this.runs.at(-1);
    if (Object(first) === first || attrs.some((attr) => !Object.is(attr, first))) {
      const [rows] = encodeRows([attrs], this.codec);
      this.runs.push({ rows });
      this.bytes += rows.length;
    } else if (last && "same" in last && Object.is(last.same, first)) {
      last.count += count;
    } else {
      this.runs.push({ same: first, count });
    }
  }

  /** The runs for the edges at these positions. */
  inOrder(order: Int32Array): AttrRun[] {
    const all: unknown[] = [];
    for (const run of this.runs) for (const attrs of attrsIn(run, this.codec)) for (const attr of attrs) all.push(attr);
    const reordered = new AttrRuns(this.codec);
    for (const attrs of batched(gather(all, order))) reordered.add(attrs);
    return reordered.runs;
  }
}
