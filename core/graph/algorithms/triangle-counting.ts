import type { Mail } from "../execution/mail.ts";
import { counting } from "../storage/columns.ts";
import { IdTable } from "../storage/id-table.ts";
import type { Lists } from "./neighbour-lists.ts";

export const TRIANGLES = 0;
const NEIGHBOURS = 1;

/** Where each vertex is in some lists. For vertex `v`, from `starts[v]` up to `starts[v + 1]`: a row, then a position. */
interface Mentions {
  starts: Int32Array;
  places: Int32Array;
}

/**
 * Counts the triangles whose first vertex is in one part, as each part's lists are shown to it. A triangle u, v, w is
 * found once: with v's list marked, as a marked w that follows v in u's list. Reading those short tails takes a
 * fraction of the steps that reading v's list for each u would, since v is usually a hub.
 */
export class TriangleCounter {
  private readonly table = new IdTable();
  private readonly mentions: Mentions;
  private readonly marks: Uint8Array;
  private readonly rowCounts: Float64Array;
  private readonly counts: Float64Array;

  /** With `weighed`, a triangle counts twice for a vertex if edges run both ways between the other two. */
  constructor(
    private readonly own: Lists,
    private readonly part: number,
    private readonly parts: number,
    private readonly weighed: boolean,
  ) {
    for (const vertex of own.vertices) this.table.add(vertex);
    this.mentions = mentionsIn(own);
    this.marks = new Uint8Array(own.vertices.length);
    this.rowCounts = new Float64Array(own.starts.length - 1);
    this.counts = new Float64Array(own.vertices.length);
  }

  /** Finds the triangles whose second vertex is in `part`. */
  meet({ starts, targets, vertices, ways }: Lists, part: number): void {
    const { own, marks, parts, weighed } = this;
    const ours = vertices.map((vertex) => this.table.find(vertex));
    for (let second = 0; second < own.vertices.length; second++) {
      if (own.vertices[second] % parts !== part) continue;
      const row = (own.vertices[second] / parts) | 0;
      const [from, to] = [starts[row], starts[row + 1]];
      if (from === to) continue;
      for (let i = from; i < to; i++) if (ours[targets[i]] >= 0) marks[ours[targets[i]]] = weighed ? ways[i] : 1;
      this.close(second);
      for (let i = from; i < to; i++) if (ours[targets[i]] >= 0) marks[ours[targets[i]]] = 0;
    }
  }

  /** What each vertex has gained here: triangles, and distinct neighbours. */
  mail(): Mail[] {
    const { starts, vertices } = this.own;
    const rows = counting(this.rowCounts.length).filter((row) => starts[row + 1] > starts[row]);
    const sources = rows.map((row) => row * this.parts + this.part);
    const mentioned = vertices.map((_, at) => (this.mentions.starts[at + 1] - this.mentions.starts[at]) / 2);
    return [
      { kind: TRIANGLES, targets: sources, values: Float64Array.from(rows, (row) => this.rowCounts[row]) },
      { kind: TRIANGLES, targets: vertices, values: this.counts },
      { kind: NEIGHBOURS, targets: sources, values: rows.map((row) => starts[row + 1] - starts[row]) },
      { kind: NEIGHBOURS, targets: vertices, values: mentioned },
    ];
  }

  /** Credits the three vertices of each triangle through `second`, whose list is marked. */
  private close(second: number): void {
    const { marks, counts, rowCounts, weighed } = this;
    const { starts, targets, ways } = this.own;
    const { places } = this.mentions;
    let forSecond = 0;
    for (let at = this.mentions.starts[second], last = this.mentions.starts[second + 1]; at < last; at += 2) {
      const row = places[at];
      const position = places[at + 1];
      let forFirst = 0;
      for (let i = position + 1, end = starts[row + 1]; i < end; i++) {
        const mark = marks[targets[i]];
        if (mark === 0) continue;
        forFirst += mark;
        forSecond += weighed ? ways[i] : 1;
        counts[targets[i]] += weighed ? ways[position] : 1;
      }
      if (forFirst > 0) rowCounts[row] += forFirst;
    }
    counts[second] += forSecond;
  }
}

function mentionsIn({ starts: rows, targets, vertices }: Lists): Mentions {
  const starts = new Int32Array(vertices.length + 2);
  for (let i = 0; i < targets.length; i++) starts[targets[i] + 2] += 2;
  for (let at = 2; at < starts.length; at++) starts[at] += starts[at - 1];
  const places = new Int32Array(2 * targets.length);
  for (let row = 0, i = 0; i < targets.length; row++) {
    for (; i < rows[row + 1]; i++) {
      const at = starts[targets[i] + 1];
      starts[targets[i] + 1] = at + 2;
      places[at] = row;
      places[at + 1] = i;
    }
  }
  return { starts, places };
}
