import { toArray } from "../../base/streams/flow.ts";
import { sum } from "../../base/streams/numbers.ts";
import type { Range } from "../../engine/blocks/read-ahead.ts";
import { compose, type Split } from "../../engine/lineage/layout.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import { Stage } from "../../engine/lineage/stage.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { type Column, columnLike, gather, IntList } from "../storage/columns.ts";
import { readRecords, type Sections, SectionWriter, sectionsOf } from "../storage/records.ts";
import type { GraphStructure } from "../storage/vertex-index.ts";

/* Edges stay where they were loaded, and each piece of them is sent the values of its own vertices: its mirror. */

/** What one shard sends one piece. Positions count among the shard's vertices in that piece. */
interface Parcel {
  shard: number;
  values: Column;
  /** Which vertices the values are for. Left out if they are for all. */
  positions?: Int32Array;
  /** Which vertices have just changed, if that is not the same. */
  changed?: Int32Array;
}

/** Where a shard's routes to all the pieces are. */
export function routesOf({ shards, pieces }: GraphStructure, shard: number): Range[] {
  const { key, offsets } = shards[shard] as NonNullable<Sections>;
  return pieces.length === 0 ? [] : [{ key, start: 0, end: offsets[pieces.length] }];
}

/** Writes a section for each piece. Unless `whole`, it holds the `changed` values alone. */
export async function ship(
  task: Task,
  writer: SectionWriter,
  routes: Range[],
  values: Column,
  changed?: Int32Array,
  whole = true,
): Promise<void> {
  const flags = new Uint8Array(changed ? values.length : 0);
  for (const position of changed ?? []) flags[position] = 1;
  const shard = task.partition;
  let piece = 0;
  for await (const route of readRecords<Int32Array>(task, routes, task.warmBlocks)) {
    const positions = changed && flagged(route, flags);
    if (whole && route.length > 0)
      writer.add(piece, { shard, values: gather(values, route), changed: positions } satisfies Parcel);
    else if (positions?.length)
      writer.add(piece, { shard, values: gather(values, gather(route, positions)), positions } satisfies Parcel);
    piece++;
  }
}

function flagged(route: Int32Array, flags: Uint8Array): Int32Array {
  const positions = new IntList();
  for (let i = 0; i < route.length; i++) if (flags[route[i]] === 1) positions.push(i);
  return positions.view();
}

/** A value for each slot of a piece, built up from parcels. */
export class Mirror {
  values: Column = [];
  private readonly changed = new IntList();
  /** Runs of slots that have all changed. Most rounds change every slot, and then need no list of them. */
  private readonly runs: [start: number, count: number][] = [];

  /** Shard `p`'s slots begin at `starts[p]`. */
  constructor(private readonly starts: number[]) {}

  /** The slots that the latest parcels changed, or undefined if that is all of them. */
  get active(): Int32Array | undefined {
    const { changed, runs } = this;
    if (changed.length + sum(runs.map(([, count]) => count)) === this.values.length) return undefined;
    for (const [start, count] of runs.splice(0)) for (let i = 0; i < count; i++) changed.push(start + i);
    return changed.view();
  }

  async read(task: Task, ranges: Range[], latest = true): Promise<this> {
    for await (const parcel of readRecords<Parcel>(task, ranges, latest ? task.blocks : task.warmBlocks))
      this.apply(parcel, latest);
    return this;
  }

  private apply({ shard, values, positions, changed = positions }: Parcel, latest: boolean): void {
    if (this.values.length === 0) this.values = columnLike(values, this.starts[this.starts.length - 1]);
    const { values: all } = this;
    const start = this.starts[shard];
    if (!positions && !Array.isArray(all)) all.set(values as Float64Array, start);
    else for (let i = 0; i < values.length; i++) all[start + (positions ? positions[i] : i)] = values[i];
    if (latest && !changed) this.runs.push([start, values.length]);
    for (let i = 0; latest && changed && i < changed.length; i++) this.changed.push(start + changed[i]);
  }
}

/** The only part of a task's split, as the rows of `node`. */
export async function rowsOfPart<T>(task: Task, node: Node): Promise<T[]> {
  return toArray(await task.open<T>(node, task.split.parents?.[0][1] as Split, {}));
}

/** Sends a graph's vertex attributes to its pieces, once. */
export class VertexReplicas {
  private readonly stage: Stage<{ sizes: number[] }, number>;

  constructor(
    operation: Operation,
    private readonly vertices: Node,
  ) {
    this.stage = new Stage(operation, {
      role: "ship vertices",
      shuffles: true,
      buffers: 1,
      async perform(task, pieces) {
        const writer = new SectionWriter(task, pieces);
        const attrs = (await rowsOfPart<[unknown, unknown]>(task, vertices)).map(([, attr]) => attr);
        await ship(task, writer, task.split.data as Range[], attrs);
        return { sizes: await writer.store() };
      },
    });
  }

  /** For each shard, a block with a section for each piece. */
  async run(run: Run, structure: GraphStructure): Promise<Sections[]> {
    const layout = compose(this.vertices, [await run.layout(this.vertices)], {
      count: structure.shards.length,
      parts: (shard) => [[0, shard]],
      data: (shard) => routesOf(structure, shard),
    });
    return (await run.tasks(this.stage, layout, { args: structure.pieces.length })).map(sectionsOf);
  }
}
