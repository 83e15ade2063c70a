import type { Task } from "../../engine/lineage/task.ts";
import { type Column, gather, groupPositions, IntList, partOf } from "../storage/columns.ts";
import { lowerBound } from "../storage/ids.ts";
import { SectionWriter } from "../storage/records.ts";

/** Messages on their way from edges to vertices. A vertex, given by its number, may have several. */
export interface Mail<Values extends Column = Column> {
  targets: Int32Array;
  values: Values;
  /** Tells apart the kinds of message that one stage sends. */
  kind?: number;
}

/** Stores mail with a section for each shard, and answers their sizes. */
export async function post(task: Task, firsts: number[], ...mails: Mail[]): Promise<{ sizes: number[] }> {
  const shards = firsts.length - 1;
  const writer = new SectionWriter(task, shards);
  for (const { targets, values, kind } of mails) {
    const { starts, order } = byShard(targets, firsts);
    for (let shard = 0; shard < shards; shard++) {
      const [from, to] = [starts[shard], starts[shard + 1]];
      const share = (column: Column): Column =>
        order ? gather(column, order.subarray(from, to)) : partOf(column, from, to);
      if (to > from) writer.add(shard, { targets: share(targets), values: share(values), kind });
    }
  }
  return { sizes: await writer.store() };
}

/** Mail to all of a piece's vertices is in order already, and only has to be cut. */
function byShard(targets: Int32Array, firsts: number[]): { starts: ArrayLike<number>; order?: Int32Array } {
  for (let i = 1; i < targets.length; i++)
    if (targets[i] < targets[i - 1]) return groupPositions(shardsOf(targets, firsts), firsts.length - 1);
  return { starts: firsts.map((first) => lowerBound(targets, first)) };
}

/** The shard of each vertex. */
export function shardsOf(vertices: Int32Array, firsts: number[]): Int32Array {
  const owners = new Int32Array(vertices.length);
  for (let i = 0, shard = 0; i < vertices.length; i++) {
    if (vertices[i] < firsts[shard] || vertices[i] >= firsts[shard + 1]) shard = shardOf(vertices[i], firsts);
    owners[i] = shard;
  }
  return owners;
}

function shardOf(vertex: number, firsts: number[]): number {
  let shard = 0;
  for (let high = firsts.length - 2; shard < high; ) {
    const middle = (shard + high + 1) >> 1;
    if (firsts[middle] <= vertex) shard = middle;
    else high = middle - 1;
  }
  return shard;
}

/** Merges the messages for each of some positions. Emptying it costs as much as what it holds, not as its size. */
export class Mailbox<M = unknown> {
  /** For each position, one more than where its message is in `messages`. */
  private readonly places: Int32Array;
  private readonly positions = new IntList();
  private messages: M[] = [];

  constructor(
    size: number,
    private readonly merge: (a: M, b: M) => M,
    /** Copies a message, if `merge` may change it. The sender may have sent it elsewhere too, or be a vertex that holds it. */
    private readonly own?: (message: M) => M,
  ) {
    this.places = new Int32Array(size);
  }

  add(position: number, given: M): void {
    const message = this.own !== undefined && typeof given === "object" ? this.own(given) : given;
    const place = this.places[position] - 1;
    if (place >= 0) {
      this.messages[place] = this.merge(this.messages[place], message);
      return;
    }
    this.places[position] = this.messages.push(message);
    this.positions.push(position);
  }

  /** `first` is the number of the vertex at position 0. */
  addMail({ targets, values }: Mail, first: number): void {
    for (let i = 0; i < targets.length; i++) this.add(targets[i] - first, values[i] as M);
  }

  /** The positions that have a message, in the order in which they got their first, and the messages. */
  empty(): { positions: Int32Array; messages: M[] } {
    const { messages } = this;
    const positions = this.positions.view().slice();
    for (let i = 0; i < positions.length; i++) this.places[positions[i]] = 0;
    this.positions.length = 0;
    this.messages = [];
    return { positions, messages };
  }

  /** Empties it into mail, given the vertex at each position. */
  toMail(numbers: Int32Array): Mail {
    const { positions, messages } = this.empty();
    return { targets: gather(numbers, positions), values: messages };
  }
}
