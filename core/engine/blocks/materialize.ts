import { rowsOf } from "../../base/streams/batching.ts";
import { type Batches, isSync } from "../../base/streams/flow.ts";
import { estimateItems } from "../../base/workspace/estimate.ts";
import { Spool } from "../../base/workspace/spool.ts";
import type { Workspace } from "../../base/workspace/workspace.ts";
import { damageToSpill } from "./frame.ts";
import { decodeBlock, encodeRows } from "./row-frames.ts";

/** Reads all the batches, so that they can be iterated without waiting and more than once. The overflow spills. */
export async function materialize<T>(batches: Batches<T>, space: Workspace): Promise<Iterable<T[]>> {
  const head: T[][] = [];
  const tail = new Spool(space.scratch, { bytes: 0 });
  let room = space.budget.transfer;
  for await (const batch of batches) {
    room -= estimateItems(batch);
    if (room >= 0) head.push(batch);
    else for (const frame of encodeRows([batch], space.codec)) tail.add(frame);
  }
  return {
    *[Symbol.iterator]() {
      yield* head;
      yield* decodeBlock<T>(tail, space.codec, damageToSpill);
    },
  };
}

/** A partition as a user's function gets it: an ordinary iterator. Ask for the batches with `sync`. */
export async function iteratorOver<T>(batches: Batches<T>, space: Workspace): Promise<IterableIterator<T>> {
  return rowsOf(isSync(batches) ? batches : await materialize(batches, space));
}
