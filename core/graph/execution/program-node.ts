import type { Range } from "../../blocks/read-ahead.ts";
import { batched } from "../../flow/batching.ts";
import type { Batches } from "../../flow/flow.ts";
import { cachingStage } from "../../lineage/cache.ts";
import { type Layout, leafLayout, type Split } from "../../lineage/layout.ts";
import type { Operation } from "../../lineage/lineage.ts";
import { Node } from "../../lineage/node.ts";
import type { Run } from "../../lineage/run.ts";
import { StepNode } from "../../lineage/step-node.ts";
import type { Task } from "../../lineage/task.ts";
import { indexes } from "../../plan/sizing.ts";
import { type Column, groupPositions } from "../storage/columns.ts";
import type { Ids, VertexId } from "../storage/ids.ts";
import type { GraphParts } from "../storage/topology.ts";
import { idsOfShard, readIds, type ShardIds } from "../storage/vertex-index.ts";
import { ownersOf } from "./mail.ts";
import { PartitionedPath } from "./partitioned-path.ts";
import type { Program } from "./program.ts";
import { readState } from "./round-tasks.ts";
import { SinglePath } from "./single-path.ts";

interface Result {
  ids: ShardIds;
  state: Range[];
  totals: number[];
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
    const edgeAttrs = program.readsEdges === "attrs" ? stored(operation, graph) : topology.store;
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
    return "iterate, on one worker if the graph fits";
  }

  async layout(run: Run): Promise<Layout> {
    const atlas = await this.graph.topology.index.atlas(run);
    const { states, totals } = await this.paths[atlas.single ? "single" : "partitioned"].run(run, atlas);
    const { firsts, placement } = atlas;
    const ids = indexes(states.length).map((shard) => idsOfShard(atlas, shard));
    const shards = this.program.labels ? { firsts, ids } : undefined;
    const data = (shard: number): Result => ({ ids: ids[shard], state: states[shard], totals, shards });
    return { ...leafLayout(this.id, states.length, firsts[states.length] * 24, data), placement };
  }

  async open({ data }: Split, task: Task): Promise<Batches<unknown>> {
    const { ids, state, totals, shards } = data as Result;
    const values = this.program.result(await readState(task, state), totals);
    return batched(
      pairsOf(await readIds(task, ids), shards ? await idsOf(values as Int32Array, shards, task) : values),
    );
  }
}

/** Edge attributes that rounds can read again and again without computing them anew. */
function stored(operation: Operation, { topology, edgeAttrs }: GraphParts): Node {
  if (edgeAttrs === topology.store || edgeAttrs.persisted) return edgeAttrs;
  const copy = new StepNode(operation, edgeAttrs, "map", (attr) => attr);
  copy.cache = cachingStage(operation, copy);
  return copy;
}

export function* pairsOf(ids: Ids, values: Column): Iterable<[VertexId, unknown]> {
  for (let i = 0; i < ids.length; i++) yield [ids[i], values[i]];
}

/** Looks in one shard at a time, and only in those that have a label. */
async function idsOf(
  labels: Int32Array,
  { firsts, ids }: NonNullable<Result["shards"]>,
  task: Task,
): Promise<VertexId[]> {
  const found = new Array<VertexId>(labels.length).fill(0);
  const { starts, order } = groupPositions(ownersOf(labels, firsts), ids.length);
  for (const [shard, where] of ids.entries()) {
    const theirs = starts[shard] < starts[shard + 1] ? await readIds(task, where) : [];
    for (let i = starts[shard]; i < starts[shard + 1]; i++) found[order[i]] = theirs[labels[order[i]] - firsts[shard]];
  }
  return found;
}
