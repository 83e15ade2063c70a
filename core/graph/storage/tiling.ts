import { groupPositions } from "./columns.ts";
import type { Links } from "./piece-builder.ts";

/** The values of 2^14 vertices, for each end of an edge, fit in a core's own cache. */
const TILE_BITS = 14;
/** Dealing edges into more tiles than this squared would itself miss the cache. */
const MOST_ACROSS = 32;

/**
 * An order of the edges in which neighbours have their sources close together, and their destinations too. Every pass
 * over the edges then finds its vertices in the cache. Undefined if they all fit there anyway.
 */
export function tiledOrder({ src, dst }: Links, slots: number): Int32Array | undefined {
  let bits = TILE_BITS;
  while (slots >>> bits >= MOST_ACROSS) bits++;
  const across = (slots >>> bits) + 1;
  if (across === 1) return undefined;
  const tiles = new Int32Array(src.length);
  for (let edge = 0; edge < src.length; edge++) tiles[edge] = (src[edge] >>> bits) * across + (dst[edge] >>> bits);
  return groupPositions(tiles, across * across).order;
}
