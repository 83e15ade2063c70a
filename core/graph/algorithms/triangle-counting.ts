import type { Mail } from "../execution/mail.ts";
import { counting, IntList } from "../storage/columns.ts";
import { IdTable } from "../storage/id-table.ts";

/*
 * Each pair of neighbours is kept once, at the one with fewer edges, which keeps every list short. A triangle is then
 * found once: at its first vertex u, as two of u's neighbours v and w with w in v's list.
 */

/** The lists of the vertices `part`, `part + parts` and so on. Row `r` is `targets[starts[r]]` up to `starts[r + 1]`. */
export interface Lists {
  starts: Int32Array;
  targets: Int32Array;
  /** For each pair, whether edges run one way between them or both: 1 or 2. */
  ways: Uint8Array;
}

/** Edges, as the row of one end, and twice the other end plus one if the edge points from there. */
export interface Halves {
  rows: Int32Array;
  others: Uint32Array;
}

export const TRIANGLES = 0;
const NEIGHBOURS = 1;

/** Sorts edges into lists, and merges those between the same two vertices. */
export function listsOf(batches: Halves[], rowCount: number): Lists {
  const ends = new Int32Array(rowCount + 2);
  for (const { rows } of batches) for (let i = 0; i < rows.length; i++) ends[rows[i] + 2]++;
  for (let row = 2; row < ends.length; row++) ends[row] += ends[row - 1];
  const all = new Uint32Array(ends[rowCount + 1]);
  for (const { rows, others } of batches) for (let i = 0; i < rows.length; i++) all[ends[rows[i] + 1]++] = others[i];

  const lists = {
    starts: new Int32Array(rowCount + 1),
    targets: new Int32Array(all.length),
    ways: new Uint8Array(all.length),
  };
  let kept = 0;
  for (let row = 0; row < rowCount; row++) {
    if (ends[row + 1] - ends[row] > 1) all.subarray(ends[row], ends[row + 1]).sort();
    for (let i = ends[row]; i < ends[row + 1]; i++) {
      if (i === ends[row] || all[i] >>> 1 !== all[i - 1] >>> 1) {
        lists.targets[kept] = all[i] >>> 1;
        lists.ways[kept++] = 1;
      } else if (all[i] !== all[i - 1]) {
        lists.ways[kept - 1] = 2;
      }
    }
    lists.starts[row + 1] = kept;
  }
  return { ...lists, targets: lists.targets.subarray(0, kept), ways: lists.ways.subarray(0, kept) };
}

/** Counts the triangles whose first vertex is in one part, as each part's lists are shown to it. */
export class TriangleCounter {
  /** The vertices in this part's lists, numbered afresh so that arrays over them fit whatever the graph's size. */
  private readonly table = new IdTable();
  private readonly vertices = new IntList();
  private readonly locals: Int32Array;
  private readonly rowCounts: Float64Array;
  private readonly counts: Float64Array;

  /** With `weighed`, a triangle counts twice for a vertex if edges run both ways between the other two. */
  constructor(
    private readonly own: Lists,
    private readonly part: number,
    private readonly parts: number,
    private readonly weighed: boolean,
  ) {
    this.locals = own.targets.map((vertex) => {
      const local = this.table.add(vertex);
      if (local === this.vertices.length) this.vertices.push(vertex);
      return local;
    });
    this.rowCounts = new Float64Array(own.starts.length - 1);
    this.counts = new Float64Array(this.table.size);
  }

  /** Finds the triangles whose second vertex is in `part`. */
  meet(theirs: Lists, part: number): void {
    const { own, locals, rowCounts, parts } = this;
    const known = this.known(theirs);
    const marks = new Uint8Array(this.table.size);
    for (let row = 0; row < rowCounts.length; row++) {
      const [from, to] = [own.starts[row], own.starts[row + 1]];
      if (to - from < 2) continue;
      for (let i = from; i < to; i++) marks[locals[i]] = this.weighed ? own.ways[i] : 1;
      for (let i = from; i < to; i++) {
        if (own.targets[i] % parts === part)
          rowCounts[row] += this.close(known, (own.targets[i] / parts) | 0, locals[i], marks);
      }
      for (let i = from; i < to; i++) marks[locals[i]] = 0;
    }
  }

  /** What each vertex has gained here: triangles, and distinct neighbours. */
  mail(): Mail[] {
    const { starts } = this.own;
    const rows = counting(this.rowCounts.length).filter((row) => starts[row + 1] > starts[row]);
    const sources = rows.map((row) => row * this.parts + this.part);
    const mentions = new Int32Array(this.table.size);
    for (let i = 0; i < this.locals.length; i++) mentions[this.locals[i]]++;
    return [
      { kind: TRIANGLES, targets: sources, values: Float64Array.from(rows, (row) => this.rowCounts[row]) },
      { kind: TRIANGLES, targets: this.vertices.view(), values: this.counts },
      { kind: NEIGHBOURS, targets: sources, values: rows.map((row) => starts[row + 1] - starts[row]) },
      { kind: NEIGHBOURS, targets: this.vertices.view(), values: mentions },
    ];
  }

  /** Credits the second and third vertices of the triangles through `second`, and answers the first one's credit. */
  private close({ starts, targets, ways }: Lists, row: number, second: number, marks: Uint8Array): number {
    const { counts, weighed } = this;
    const towardsSecond = marks[second];
    let [forFirst, forSecond] = [0, 0];
    for (let i = starts[row], end = starts[row + 1]; i < end; i++) {
      const mark = marks[targets[i]];
      if (mark === 0) continue;
      forFirst += weighed ? ways[i] : 1;
      forSecond += mark;
      counts[targets[i]] += towardsSecond;
    }
    counts[second] += forSecond;
    return forFirst;
  }

  /** Their lists in this part's numbers, less the vertices that it does not have. It reuses their memory. */
  private known({ starts, targets, ways }: Lists): Lists {
    let kept = 0;
    for (let row = 0, i = 0; row + 1 < starts.length; row++) {
      for (const end = starts[row + 1]; i < end; i++) {
        const local = this.table.find(targets[i]);
        if (local < 0) continue;
        targets[kept] = local;
        ways[kept++] = ways[i];
      }
      starts[row + 1] = kept;
    }
    return { starts, targets, ways };
  }
}
