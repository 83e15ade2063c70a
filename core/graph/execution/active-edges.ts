import type { EdgeDirection } from "../edge.ts";
import { type Grouping, groupPositions, IntList } from "../storage/columns.ts";
import type { Edges } from "./program.ts";

/** Below this share of active vertices it is quicker to follow their edges than to scan all. */
const FEW = 1 / 16;
/** Indexing the edges costs about as much as this many scans. */
const SCANS_BEFORE_INDEXING = 4;

/** Finds the edges that may send in a round. On a graph that one task holds, that costs as little as they are few. */
export class ActiveEdges {
  private readonly flags: Uint8Array;
  private readonly found = new IntList();
  private index?: { out: Grouping; in: Grouping };
  private sparseRounds = 0;

  constructor(
    private readonly edges: Edges,
    private readonly direction: EdgeDirection,
  ) {
    this.flags = new Uint8Array(edges.numbers.length);
  }

  /** The edges, in ascending order. Valid until the next call. */
  around(active: Int32Array): Int32Array {
    const { flags, found } = this;
    for (let i = 0; i < active.length; i++) flags[active[i]] = 1;
    found.length = 0;
    const few = this.edges.reused && active.length < FEW * flags.length && ++this.sparseRounds > SCANS_BEFORE_INDEXING;
    if (few) this.follow(active);
    else this.scan();
    for (let i = 0; i < active.length; i++) flags[active[i]] = 0;
    // Sorted, so that messages merge in the same order however the edges were found.
    return few ? found.view().sort() : found.view();
  }

  private scan(): void {
    const { flags, found, direction } = this;
    const { src, dst } = this.edges;
    const [fromSrc, fromDst] = [direction === "in" ? 0 : 1, direction === "out" ? 0 : 1];
    const needed = direction === "both" ? 2 : 1;
    for (let edge = 0; edge < src.length; edge++) {
      if ((flags[src[edge]] & fromSrc) + (flags[dst[edge]] & fromDst) >= needed) found.push(edge);
    }
  }

  private follow(active: Int32Array): void {
    const { flags, found, direction } = this;
    const { src, dst } = this.edges;
    this.index ??= { out: groupPositions(src, flags.length), in: groupPositions(dst, flags.length) };
    const { out, in: into } = this.index;
    for (const slot of active) {
      for (let i = out.starts[slot]; direction !== "in" && i < out.starts[slot + 1]; i++) {
        if (direction !== "both" || flags[dst[out.order[i]]] === 1) found.push(out.order[i]);
      }
      for (
        let i = into.starts[slot];
        (direction === "in" || direction === "either") && i < into.starts[slot + 1];
        i++
      ) {
        if (direction === "in" || flags[src[into.order[i]]] === 0) found.push(into.order[i]);
      }
    }
  }
}
