import type { Links } from "./piece-builder.ts";

/** The values of 2^14 vertices, for each end of an edge, fit in a core's own cache. */
const TILE_BITS = 14;
/** Dealing edges into more tiles than this squared would itself miss the cache. */
const MOST_ACROSS = 32;

/**
 * Reorders edges so that neighbours have their sources close together, and their destinations too. Every pass over the
 * edges then finds its vertices in the cache. If asked, `order` says where each edge was.
 */
export function tiled(links: Links, slots: number, withOrder: boolean): { links: Links; order?: Int32Array } {
  let bits = TILE_BITS;
  while (slots >>> bits >= MOST_ACROSS) bits++;
  const across = (slots >>> bits) + 1;
  if (across === 1) return { links };
  const { length } = links.src;
  const into = { src: new Int32Array(length), dst: new Int32Array(length) };
  const order = withOrder ? new Int32Array(length) : undefined;
  deal(links, bits, across, startsOfTiles(links, bits, across), into, order);
  return { links: into, order };
}

function startsOfTiles({ src, dst }: Links, bits: number, across: number): Int32Array {
  const starts = new Int32Array(across * across + 1);
  for (let edge = 0; edge < src.length; edge++) starts[(src[edge] >> bits) * across + (dst[edge] >> bits) + 1]++;
  for (let tile = 1; tile < starts.length; tile++) starts[tile] += starts[tile - 1];
  return starts;
}

function deal(
  { src, dst }: Links,
  bits: number,
  across: number,
  next: Int32Array,
  into: Links,
  order?: Int32Array,
): void {
  for (let edge = 0; edge < src.length; edge++) {
    const at = next[(src[edge] >> bits) * across + (dst[edge] >> bits)]++;
    into.src[at] = src[edge];
    into.dst[at] = dst[edge];
    if (order) order[at] = edge;
  }
}

/**
 * Where each frame of each piece goes when pieces are laid together a frame of each in turn. Pieces pass through their
 * tiles at much the same pace, so the vertices that one has brought into the cache then serve the others too.
 */
export function interleaved(edges: number[], frameEdges: number): number[][] {
  const starts = edges.map((): number[] => []);
  const longest = edges.reduce((a, b) => Math.max(a, b), 0);
  for (let before = 0, at = 0; before < longest; before += frameEdges) {
    for (const [piece, count] of edges.entries()) {
      if (count <= before) continue;
      starts[piece].push(at);
      at += Math.min(count - before, frameEdges);
    }
  }
  return starts;
}
