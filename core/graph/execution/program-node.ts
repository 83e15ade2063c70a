import { BatchSizer } from "../../base/streams/batching.ts";
import type { Batches } from "../../base/streams/flow.ts";
import { indexes } from "../../base/streams/numbers.ts";
import type { Range } from "../../engine/blocks/read-ahead.ts";
import { cachingStage } from "../../engine/lineage/cache.ts";
import { type Layout, leafLayout, type Split } from "../../engine/lineage/layout.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { Node } from "../../engine/lineage/node.ts";
import { PerRecordNode } from "../../engine/lineage/per-record-node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { type Column, groupPositions } from "../storage/columns.ts";
import type { Ids, VertexId } from "../storage/ids.ts";
import { readOne } from "../storage/records.ts";
import { fitsOneTask } from "../storage/sharding.ts";
import type { GraphParts } from "../storage/topology.ts";
import { idsOfShard, readIds, type ShardIds } from "../storage/vertex-index.ts";
import { shardsOf } from "./mail.ts";
import { PartitionedPath } from "./partitioned-path.ts";
import type { Program } from "./program.ts";
import { SinglePath } from "./single-path.ts";

interface Result {
  ids: ShardIds;
  stored: Range[];
  totals?: number[];
  /** For turning labels into ids. */
  shards?: { firsts: number[]; ids: ShardIds[] };
}

/** The `[id, value]` pairs that a program ends with. Resolving its layout runs the program. */
export class ProgramNode extends Node {
  private readonly paths: { single: SinglePath; partitioned: PartitionedPath };

  constructor(
    operation: Operation,
    private readonly graph: GraphParts,
    private readonly program: Program,
  ) {
    const { topology, vertices } = graph;
    const edgeAttrs = program.readsEdges === "attrs" ? rereadable(operation, graph) : topology.store;
    super(
      operation,
      [program.readsVertices ? vertices : topology.index, edgeAttrs],
      [...program.traits, topology.reversed],
    );
    this.partitioner = topology.index.partitioner;
    const parts = { topology, vertices, edgeAttrs };
    this.paths = {
      single: new SinglePath(this, parts, program),
      partitioned: new PartitionedPath(this, parts, program),
    };
  }

  override shuffleFrom(): string {
    return "iterate (on one worker, if the graph fits)";
  }

  async layout(run: Run): Promise<Layout> {
    const structure = await this.graph.topology.index.structure(run);
    const { pieces, firsts, placement } = structure;
    const [count, { bytesPerEdge, readsEdges, labels }] = [structure.shards.length, this.program];
    const fits = fitsOneTask(pieces, firsts[count], { bytesPerEdge, attrs: readsEdges === "attrs" }, run.settings);
    const { stored, totals } = await this.paths[fits ? "single" : "partitioned"].run(run, structure);
    const ids = indexes(count).map((shard) => idsOfShard(structure, shard));
    const shards = labels ? { firsts, ids } : undefined;
    const data = (shard: number): Result => ({ ids: ids[shard], stored: stored[shard], totals, shards });
    return { ...leafLayout(this.id, count, firsts[count] * 24, data), placement };
  }

  async open({ data }: Split, task: Task): Promise<Batches<unknown>> {
    const { ids, stored, totals, shards } = data as Result;
    const record = await readOne(task, stored);
    const values = totals ? this.program.result(record, totals) : (record as Column);
    return pairsOf(await readIds(task, ids), shards ? await idsOf(values as Int32Array, shards, task) : values);
  }
}

/** Edge attributes that rounds can read again and again without computing them anew. */
function rereadable(operation: Operation, { topology, edgeAttrs }: GraphParts): Node {
  if (edgeAttrs === topology.store || edgeAttrs.persisted) return edgeAttrs;
  const copy = new PerRecordNode(operation, edgeAttrs, "map", (attr) => attr);
  copy.cache = cachingStage(operation, copy);
  return copy;
}

/** Batched here and not by `batched`, to spare a step of a generator for each vertex. */
export function* pairsOf(ids: Ids, values: Column): Iterable<[VertexId, unknown][]> {
  const sizer = new BatchSizer();
  for (let at = 0; at < ids.length; ) {
    const pairs: [VertexId, unknown][] = [];
    for (const end = Math.min(at + sizer.limit, ids.length); at < end; at++) pairs.push([ids[at], values[at]]);
    sizer.after(pairs);
    yield pairs;
  }
}

/** Looks in one shard at a time, and only in those that have a label. */
async function idsOf(
  labels: Int32Array,
  { firsts, ids }: NonNullable<Result["shards"]>,
  task: Task,
): Promise<VertexId[]> {
  const found = new Array<VertexId>(labels.length).fill(0);
  const { starts, order } = groupPositions(shardsOf(labels, firsts), ids.length);
  for (const [shard, where] of ids.entries()) {
    const theirs = starts[shard] < starts[shard + 1] ? await readIds(task, where) : [];
    for (let i = starts[shard]; i < starts[shard + 1]; i++) found[order[i]] = theirs[labels[order[i]] - firsts[shard]];
  }
  return found;
}
