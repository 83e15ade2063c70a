import type { Range } from "../../engine/blocks/read-ahead.ts";
import type { Column } from "../storage/columns.ts";
import type { Ids } from "../storage/ids.ts";
import type { Links } from "../storage/piece-builder.ts";
import type { Mail } from "./mail.ts";

/** The vertices of one shard. On the single-worker path that is all of them. */
export interface Vertices {
  /** The number of its first vertex. Numbers follow the order of ids, over the whole graph. */
  first: number;
  count: number;
  /** In the whole graph. */
  total: number;
  ids: Ids;
}

/** The edges of one piece, or on the single-worker path all of them. Their ends are slots. */
export interface Edges extends Links {
  /** The vertex in each slot, in ascending order. */
  numbers: Int32Array;
  /** Empty unless the program reads edges. */
  ids: Ids;
  attrs: Column;
  /** They serve many rounds in this task, so an index over them pays. */
  reused: boolean;
}

export interface Update {
  /** The positions whose shared value may have changed. Left out if that is all of them. */
  changed?: Int32Array;
  /** Added up over the shards, for `next`. */
  totals: number[];
}

/** Works on some edges. `active` are the slots that changed in the last round, or undefined for all. */
interface Sender<Step> {
  send(shared: Column, active: Int32Array | undefined, step: Step): Mail;
}

/** Works on one shard's state, in place. Each round it is given all its mail, and then finishes. */
export interface Updater<Step, State> {
  receive(mail: Mail, step: Step): void;
  /** In a round that looks at peers, called for each shard from this one down to the first. */
  look?(peer: State, first: number): void;
  finish(step: Step): Update;
}

/**
 * An iterative algorithm, in rounds of edges sending mail and vertices updating. It is written once for both paths:
 * one task loops over the rounds, or each round is two stages. `State` and `Step` must be plain data.
 */
export interface Program<State = unknown, Step = unknown> {
  /** The arguments that shape it, for the fingerprint. */
  traits: unknown[];
  readsVertices?: boolean;
  /** It reads the ids at the ends of edges, and with `attrs` their attributes too. */
  readsEdges?: "ids" | "attrs";
  /** What a task that holds the whole graph needs for each edge, if it is known to be less than usual. */
  bytesPerEdge?: number;
  /** Only edges at a changed vertex send, and only vertices with mail change, so idle pieces and shards are skipped. */
  sparse?: boolean;
  /** Its results are the numbers of vertices, to be given as their ids. */
  labels?: boolean;

  firstStep: Step | undefined;
  start(vertices: Vertices, attrs: unknown[]): State;
  /** The values that edges see. */
  shared(state: State): Column;
  sender(edges: Edges): Sender<Step>["send"];
  updater(state: State, vertices: Vertices): Updater<Step, State>;
  /** Undefined ends it. `total` is the number of vertices. */
  next(step: Step, totals: number[], total: number): Step | undefined;
  /** In such a round no mail is sent, and each shard reads the state of those before it. */
  looksAtPeers?(step: Step): boolean;
  /** `totals` are those of the last round. */
  result(state: State, totals: number[]): Column;

  /** A quicker way to the final state, for when one task has the whole graph. */
  atOnce?(edges: Edges): State;
}

/** What a program that keeps nothing but an edge's two ends needs for it. */
export const ENDS_ONLY = 2 * Int32Array.BYTES_PER_ELEMENT;

/** What a path leaves for each shard: its results, or with `totals` a state to make them from. */
export interface Finished {
  stored: Range[][];
  totals?: number[];
}
