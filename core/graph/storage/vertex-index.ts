import { ClassRegistry } from "../../base/codec/class-registry.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { KeyEncoder } from "../../base/keys/key-encoder.ts";
import { batched } from "../../base/streams/batching.ts";
import type { Batches } from "../../base/streams/flow.ts";
import type { Range } from "../../engine/blocks/read-ahead.ts";
import { type Layout, leafLayout, type Split } from "../../engine/lineage/layout.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { Node } from "../../engine/lineage/node.ts";
import { MeasuredPartitioner } from "../../engine/lineage/partitioner.ts";
import type { Run } from "../../engine/lineage/run.ts";
import { Stage } from "../../engine/lineage/stage.ts";
import type { Task } from "../../engine/lineage/task.ts";
import type { Placement } from "../../engine/shuffle/router.ts";
import type { EdgeStore } from "./edge-store.ts";
import { asGiven, compareIds, concatIds, finderIn, type Ids, lowerBound, mergedIds, type VertexId } from "./ids.ts";
import { type Piece, PieceLoader } from "./pieces.ts";
import { readKept, readRecords, type Sections, SectionWriter, section, sectionsOf } from "./records.ts";
import { shardBounds, shardsFor } from "./sharding.ts";

/** Where a graph's structure is stored, once its vertices have been numbered. */
export interface GraphStructure {
  pieces: Piece[];
  /** For each shard: in section `q` the positions of piece `q`'s vertices, in the last one its ids. */
  shards: Sections[];
  /** Shard `p` has the vertices numbered from `firsts[p]` up to `firsts[p + 1]`. Numbers follow the order of ids. */
  firsts: number[];
  /** Ids were given as bigints, and are given back so. */
  bigints: boolean;
  placement: Placement;
}

/** Where one shard's ids are. */
export interface ShardIds {
  ranges: Range[];
  bigints: boolean;
}

interface IndexWork {
  /** For each piece, the runs that may have ids of this shard. Those with edges come first. */
  lists: Range[][];
  edgePieces: number;
  above?: VertexId;
  upTo?: VertexId;
}

const MAX_VERTICES = 2 ** 31 - 3;

/** Numbers a graph's vertices, once. As a dataset it has a partition for each shard, whose rows are the ids in order. */
export class VertexIndex extends Node {
  private readonly lone?: PieceLoader;
  private readonly stage: Stage<{ sizes: number[]; count: number }>;

  /** `ids` are those of the vertices that the user gave, which may be in no edge. */
  constructor(
    operation: Operation,
    private readonly store: EdgeStore,
    ids?: Node,
  ) {
    super(operation, ids ? [store, ids] : [store]);
    this.partitioner = new MeasuredPartitioner("range", this);
    this.lone = ids && new PieceLoader(operation, ids, "vertices");
    this.stage = new Stage(operation, { role: "number vertices", shuffles: true, perform: indexShard });
  }

  override shuffleFrom(): string {
    return "number vertices";
  }

  async structure(run: Run): Promise<GraphStructure> {
    return ((await run.layout(this)) as Layout & { structure: GraphStructure }).structure;
  }

  async layout(run: Run): Promise<Layout & { structure: GraphStructure }> {
    const [{ pieces, seen }, lone] = await Promise.all([this.store.loaded(run), this.lone?.run(run)]);
    const all = [...pieces, ...(lone?.pieces ?? [])];
    const bounds = shardBounds(all, shardsFor(all, run.settings));
    const work = (shard: number): IndexWork => {
      const [above, upTo] = [bounds[shard - 1], bounds[shard]];
      return { lists: all.map((piece) => runsBetween(piece, above, upTo)), edgePieces: pieces.length, above, upTo };
    };
    const outcomes = await run.tasks(this.stage, leafLayout(this.id, bounds.length + 1, 0, work));
    const firsts = [0];
    for (const { value } of outcomes) firsts.push(firsts[firsts.length - 1] + value.count);
    const total = firsts[outcomes.length];
    if (total > MAX_VERTICES)
      throw new LambentError("limit", `The graph has ${total} vertices, and the limit is 2^31.`);

    const encoder = new KeyEncoder(new ClassRegistry());
    const keys = bounds.map((bound) => encoder.bytesOf(bound));
    const placement: Placement = {
      kind: "range",
      id: this.id,
      count: outcomes.length,
      bounds: keys,
      descending: false,
    };
    const bigints = (seen.bigint || !!lone?.seen.bigint) && !seen.number && !lone?.seen.number;
    const structure = { pieces, shards: outcomes.map(sectionsOf), firsts, bigints, placement };
    return {
      ...leafLayout(this.id, outcomes.length, total * 24, (shard) => idsOfShard(structure, shard)),
      placement,
      structure,
    };
  }

  async open({ data }: Split, task: Task): Promise<Batches<unknown>> {
    return batched<VertexId>(await readIds(task, data as ShardIds));
  }
}

/** The ids of one shard, or of all. */
export function idsOfShard({ shards, pieces, bigints }: GraphStructure, shard?: number): ShardIds {
  return { ranges: section(shard === undefined ? shards : [shards[shard]], pieces.length), bigints };
}

export async function readIds(task: Task, { ranges, bigints }: ShardIds): Promise<Ids> {
  const lists = await readKept<Ids>(task, ranges);
  return asGiven(lists.length === 1 ? lists[0] : concatIds(lists), bigints);
}

/** Neighbouring runs are read as one range. */
export function runsBetween({ runs }: Piece, above?: VertexId, upTo?: VertexId): Range[] {
  const endsAbove = (i: number): boolean =>
    above === undefined || i + 1 === runs.length || compareIds(runs[i + 1].first, above) > 0;
  const wanted = runs.filter(({ first }, i) => endsAbove(i) && (upTo === undefined || compareIds(first, upTo) <= 0));
  return wanted.length === 0
    ? []
    : [{ key: wanted[0].key, start: wanted[0].start, end: wanted[wanted.length - 1].end }];
}

async function indexShard(task: Task): Promise<{ sizes: number[]; count: number }> {
  const { lists: ranges, edgePieces, above, upTo } = task.split.data as IndexWork;
  const after = (ids: Ids, bound: VertexId): number => {
    const at = lowerBound(ids, bound);
    return ids[at] === bound ? at + 1 : at;
  };
  const lists: Ids[] = [];
  for (const list of ranges) {
    const runs: Ids[] = [];
    for await (const run of readRecords<Ids>(task, list)) runs.push(run);
    const ids = concatIds(runs);
    lists.push(
      ids.slice(above === undefined ? 0 : after(ids, above), upTo === undefined ? undefined : after(ids, upTo)),
    );
  }
  const ids = mergedIds(lists);
  const writer = new SectionWriter(task, edgePieces + 1);
  for (const [piece, list] of lists.slice(0, edgePieces).entries()) writer.add(piece, routeOf(list, ids));
  writer.add(edgePieces, ids);
  return { sizes: await writer.store(), count: ids.length };
}

function routeOf(list: Ids, ids: Ids): Int32Array {
  const find = finderIn(ids);
  const route = new Int32Array(list.length);
  for (let i = 0; i < list.length; i++) route[i] = find(list[i]);
  return route;
}
