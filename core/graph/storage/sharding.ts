import { sum } from "../../base/streams/numbers.ts";
import { budgetFor } from "../../base/workspace/budget.ts";
import type { Settings } from "../../engine/planning/settings.ts";
import { compareIds, type VertexId } from "./ids.ts";
import type { Piece } from "./pieces.ts";

/** What iterating over a graph takes in memory: edges with their indexes and messages, and vertices with their state. */
const EDGE_BYTES = 24;
const VERTEX_BYTES = 96;
const DECODED_PER_STORED_BYTE = 4;
/** More shards than this pay only once memory calls for them. */
const MOST_FOR_SPEED = 16;
const IDS_WORTH_A_TASK = 250_000;

/** What a program keeps of each edge. */
interface EdgeNeeds {
  bytesPerEdge?: number;
  attrs: boolean;
}

/** How many times over this much of a graph fills a task's memory. */
function loads(pieces: Piece[], vertices: number, needs: EdgeNeeds, settings: Settings): number {
  const { bytesPerEdge = EDGE_BYTES, attrs } = needs;
  const ofEdges = sum(
    pieces.map(({ edges, attrBytes }) => edges * bytesPerEdge + (attrs ? attrBytes * DECODED_PER_STORED_BYTE : 0)),
  );
  return (ofEdges + vertices * VERTEX_BYTES) / budgetFor(settings.memoryMb, 1, settings["task.bufferBytes"]).buffer;
}

/** Whether one task is to run a program over the whole graph. */
export function fitsOneTask(pieces: Piece[], vertices: number, needs: EdgeNeeds, settings: Settings): boolean {
  const mode = settings["graph.mode"];
  return mode === "auto" ? loads(pieces, vertices, needs, settings) <= 1 : mode === "single";
}

/** Forcing the partitioned path divides even the smallest graph. */
export function fewestParts(settings: Settings): number {
  return settings["graph.mode"] === "partitioned" ? 2 : 1;
}

/** How many shards the vertices need, for any program. They are not yet counted, so each piece's ids stand for them. */
export function shardsFor(pieces: Piece[], settings: Settings): number {
  const ids = sum(pieces.map(({ slots }) => slots));
  const needed = Math.ceil(loads(pieces, ids, { attrs: true }, settings));
  const wave = Math.min(settings.parallelism, MOST_FOR_SPEED);
  if (needed > 1 || fewestParts(settings) > 1) return Math.max(Math.ceil(needed / wave) * wave, wave, 2);
  return Math.max(Math.min(Math.floor(ids / IDS_WORTH_A_TASK), wave), 1);
}

/** Ids that cut the pieces' ids into at most `count` even ranges. Shard `i` has those up to `bounds[i]`. */
export function shardBounds(pieces: Piece[], count: number): VertexId[] {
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
