import { budgetFor } from "../../memory/budget.ts";
import type { Settings } from "../../plan/settings.ts";
import { sum } from "../../plan/sizing.ts";
import { compareIds, type VertexId } from "./ids.ts";
import type { Piece } from "./pieces.ts";

/** What iterating over a graph takes in memory: edges with their indexes and messages, and vertices with their state. */
const EDGE_BYTES = 24;
const VERTEX_BYTES = 96;
const DECODED_PER_STORED_BYTE = 4;
/** More shards than this pay only once memory calls for them. */
const MOST_FOR_SPEED = 16;

/** Whether one task can hold the graph, and else how many shards its vertices need. A piece's ids count as vertices. */
export function shardsFor(pieces: Piece[], settings: Settings): { single: boolean; count: number } {
  const bytes = sum(
    pieces.map(
      ({ edges, slots, attrBytes }) => edges * EDGE_BYTES + slots * VERTEX_BYTES + attrBytes * DECODED_PER_STORED_BYTE,
    ),
  );
  const needed = Math.ceil(bytes / budgetFor(settings.memoryMb, 1, settings["task.bufferBytes"]).buffer);
  const mode = settings["graph.mode"];
  const single = mode === "single" || (mode === "auto" && needed <= 1);
  const wave = Math.min(settings.parallelism, MOST_FOR_SPEED);
  return { single, count: single ? 1 : Math.max(Math.ceil(needed / wave) * wave, wave, 2) };
}

/** Ids that cut the pieces' ids into at most `count` even ranges. Shard `i` has those up to `bounds[i]`. */
export function chooseBounds(pieces: Piece[], count: number): VertexId[] {
  const runs = pieces.flatMap((piece) => piece.runs).sort((a, b) => compareIds(a.first, b.first));
  const share = sum(runs.map((run) => run.count)) / count;
  const bounds: VertexId[] = [];
  let before = 0;
  for (const { first, count: length } of runs) {
    if (bounds.length < count - 1 && before + length > share * (bounds.length + 1) && first !== bounds.at(-1))
      bounds.push(first);
    before += length;
  }
  return bounds;
}
