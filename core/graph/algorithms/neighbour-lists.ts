import { counting, ranksIn, renumber } from "../storage/columns.ts";
import { numberAfresh } from "../storage/id-table.ts";
import type { Links } from "../storage/piece-builder.ts";

/*
 * For counting triangles. Vertices are put in order by the *tier* of their degree, and then by number. Each pair of
 * neighbours is kept once, in the list of the earlier one, which keeps every list short.
 */

/** The lists of the vertices `part`, `part + parts` and so on. Row `r` is `targets[starts[r]]` up to `starts[r + 1]`. */
export interface Lists {
  starts: Int32Array;
  /** Positions in `vertices`, ascending within a row. */
  targets: Int32Array;
  /** Those that the lists have, in order. Arrays over them fit whatever the graph's size, and the hubs lie together. */
  vertices: Int32Array;
  /** For each pair, whether edges run one way between them or both: 1 or 2. */
  ways: Uint8Array;
}

/** Edges, as twice the row of their earlier end (plus one if they point to it), their later end, and its tier. */
export interface Halves {
  rows: Uint32Array;
  others: Int32Array;
  tiers: Uint8Array;
}

const TIERS_PER_DOUBLING = 7;

/** For each degree, a byte that grows with it. */
export function tiersOf(degrees: ArrayLike<number>): Uint8Array {
  const tiers = new Uint8Array(degrees.length);
  for (let i = 0; i < tiers.length; i++) tiers[i] = Math.min(Math.log2(degrees[i]) * TIERS_PER_DOUBLING, 255);
  return tiers;
}

/** Gives each edge of a piece to the part of its earlier end, and leaves out loops. */
export function halvesOf({ src, dst }: Links, numbers: Int32Array, tiers: Uint8Array, parts: number): Halves[] {
  const owners = numbers.map((vertex) => vertex % parts);
  const turned = new Uint8Array(src.length);
  const counts = new Int32Array(parts);
  for (let edge = 0; edge < src.length; edge++) {
    const from = src[edge];
    const to = dst[edge];
    // One if the edge points to its earlier end. Worked out by signs, as no branch could predict it.
    const turn = (2 * (tiers[to] - tiers[from]) - ((to - from) >>> 31)) >>> 31;
    turned[edge] = turn;
    if (from !== to) counts[owners[from + turn * (to - from)]]++;
  }
  const halves = Array.from(counts, (count) => ({
    rows: new Uint32Array(count),
    others: new Int32Array(count),
    tiers: new Uint8Array(count),
  }));
  for (let edge = 0; edge < src.length; edge++) {
    if (src[edge] === dst[edge]) continue;
    const earlier = src[edge] + turned[edge] * (dst[edge] - src[edge]);
    const later = src[edge] ^ dst[edge] ^ earlier;
    const row = (numbers[earlier] / parts) | 0;
    const part = numbers[earlier] - row * parts;
    const into = halves[part];
    const at = --counts[part];
    into.rows[at] = (row << 1) | turned[edge];
    into.others[at] = numbers[later];
    into.tiers[at] = tiers[later];
  }
  return halves;
}

/** Sorts edges into lists, and merges those between the same two vertices. It overwrites the batches. */
export function listsOf(batches: Halves[], rowCount: number): Lists {
  const vertices = rankOthers(batches);
  const ends = new Int32Array(rowCount + 2);
  for (const { rows } of batches) for (let i = 0; i < rows.length; i++) ends[(rows[i] >>> 1) + 2]++;
  for (let row = 2; row < ends.length; row++) ends[row] += ends[row - 1];
  const all = new Uint32Array(ends[rowCount + 1]);
  for (const { rows, others } of batches)
    for (let i = 0; i < rows.length; i++) all[ends[(rows[i] >>> 1) + 1]++] = (others[i] << 1) | (rows[i] & 1);
  return { ...merged(all, ends.subarray(0, rowCount + 1)), vertices };
}

/** Replaces each later end by its place in the order of them all, and answers that order. */
function rankOthers(batches: Halves[]): Int32Array {
  const vertices = numberAfresh(batches.map(({ others }) => others));
  const tierAt = new Uint8Array(vertices.length);
  for (const { others, tiers } of batches) for (let i = 0; i < others.length; i++) tierAt[others[i]] = tiers[i];
  const order = counting(vertices.length).sort((a, b) => tierAt[a] - tierAt[b] || vertices[a] - vertices[b]);
  const ranks = ranksIn(order);
  for (const { others } of batches) renumber(others, ranks, others);
  return renumber(order, vertices, order);
}

/** Each entry of `all` is twice a target, plus the edge's direction. */
function merged(all: Uint32Array, bounds: Int32Array): Omit<Lists, "vertices"> {
  const [starts, targets, ways] = [
    new Int32Array(bounds.length),
    new Int32Array(all.length),
    new Uint8Array(all.length),
  ];
  let kept = 0;
  for (let row = 0; row + 1 < bounds.length; row++) {
    if (bounds[row + 1] - bounds[row] > 1) all.subarray(bounds[row], bounds[row + 1]).sort();
    for (let i = bounds[row]; i < bounds[row + 1]; i++) {
      if (i === bounds[row] || all[i] >>> 1 !== all[i - 1] >>> 1) {
        targets[kept] = all[i] >>> 1;
        ways[kept++] = 1;
      } else if (all[i] !== all[i - 1]) {
        ways[kept - 1] = 2;
      }
    }
    starts[row + 1] = kept;
  }
  return { starts, targets: targets.subarray(0, kept), ways: ways.subarray(0, kept) };
}
