import { type Flow, pipe } from "../../base/streams/flow.ts";
import type { Range } from "../../engine/blocks/read-ahead.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { EdgeStore } from "./edge-store.ts";
import type { Links } from "./piece-builder.ts";
import type { Piece } from "./pieces.ts";
import { readKept, readRecords, section } from "./records.ts";
import { type GraphStructure, runsBetween, type ShardIds, VertexIndex } from "./vertex-index.ts";

/** Which vertices and edges a graph has. Graphs that differ only in their attributes share one. */
export interface Topology {
  store: EdgeStore;
  index: VertexIndex;
  /** Each edge points the other way than it was stored. */
  reversed: boolean;
}

/** A graph: its topology, and two datasets that have one row for each of its vertices and edges, in its order. */
export interface GraphParts {
  topology: Topology;
  /** `[id, attribute]` pairs. */
  vertices: Node;
  edgeAttrs: Node;
}

export function topologyOf(operation: Operation, edges: Node, vertexIds?: Node): Topology {
  const store = new EdgeStore(operation, edges);
  return { store, index: new VertexIndex(operation, store, vertexIds), reversed: false };
}

/** Where one piece is, for a task that reads it. */
export interface PieceRef {
  links: Range;
  edges: number;
  ids: ShardIds;
  reversed: boolean;
}

/** With the means to learn the numbers of its vertices. */
export interface RoutedPiece extends PieceRef {
  routes: Range[];
  firsts: number[];
}

export function pieceRef(piece: Piece, bigints: boolean, { reversed }: Topology): PieceRef {
  return { links: piece.links, edges: piece.edges, ids: { ranges: runsBetween(piece), bigints }, reversed };
}

export function routedPiece(
  { pieces, shards, firsts, bigints }: GraphStructure,
  piece: number,
  topology: Topology,
): RoutedPiece {
  return { ...pieceRef(pieces[piece], bigints, topology), routes: section(shards, piece), firsts };
}

/** A piece's links, a frame at a time. */
export function streamLinks(task: Task, { links, reversed }: PieceRef): Flow<Links> {
  return pipe(readRecords<Links>(task, [links], task.warmBlocks), ({ src, dst }) => [
    reversed ? { src: dst, dst: src } : { src, dst },
  ]);
}

export async function readLinks(task: Task, piece: PieceRef): Promise<Links> {
  const all = { src: new Int32Array(piece.edges), dst: new Int32Array(piece.edges) };
  let at = 0;
  for await (const { src, dst } of streamLinks(task, piece)) {
    all.src.set(src, at);
    all.dst.set(dst, at);
    at += src.length;
  }
  return all;
}

/** A piece's vertices are its *slots*. `numbers` has the vertex in each, and shard `p`'s slots begin at `starts[p]`. */
interface Slots {
  numbers: Int32Array;
  starts: number[];
}

export async function readSlots(task: Task, { routes: ranges, firsts }: RoutedPiece): Promise<Slots> {
  const routes = await readKept<Int32Array>(task, ranges);
  const starts = [0];
  for (const route of routes) starts.push(starts[starts.length - 1] + route.length);
  const numbers = new Int32Array(starts[routes.length]);
  for (const [shard, route] of routes.entries()) {
    const [start, first] = [starts[shard], firsts[shard]];
    for (let i = 0; i < route.length; i++) numbers[start + i] = first + route[i];
  }
  return { numbers, starts };
}
