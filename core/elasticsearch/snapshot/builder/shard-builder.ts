import { join } from "node:path";
import { toJson } from "../../../base/codec/json.ts";
import type { Path } from "../../../base/ports/paths.ts";
import { type Batches, pipe } from "../../../base/streams/flow.ts";
import { readFrames } from "../../../engine/blocks/block-reader.ts";
import type { Range } from "../../../engine/blocks/read-ahead.ts";
import type { Task } from "../../../engine/lineage/task.ts";
import { BucketedOutput } from "../../../engine/shuffle/bucketed-output.ts";
import { KeyedWriter } from "../../../engine/shuffle/keyed-writer.ts";
import { sorted } from "../../../engine/shuffle/reducers.ts";
import { ONE_BUCKET } from "../../../engine/shuffle/router.ts";
import { DELETED, rejection } from "../dealing.ts";
import type { Sample } from "../manifest.ts";
import type { Definition, Json } from "../mapping/definition.ts";
import { asOneShard } from "../mapping/index-settings.ts";
import type { StagedFile } from "../repository.ts";
import { type BuildingNode, requestsAtOnce } from "./building-node.ts";
import { BulkLoader, type Entry, sourceOf } from "./bulk-loader.ts";
import { paceKeeper, timeLeftMs } from "./capacity.ts";
import { stageFiles, takeSnapshot } from "./node-snapshot.ts";

export interface ShardOrder {
  definition: Definition;
  /** The skeleton's name too. Under another, deleting the snapshot could remove files that a later one needs. */
  snapshot: string;
  staging: Path;
  keepsRejects: boolean;
}

interface Loaded {
  documents: number;
  duplicates: number;
  sample?: Sample;
}

/** The task's block holds the documents that the node rejected. */
export interface BuiltShard extends Loaded {
  shard: number;
  /** Named from the shard's folder. */
  files: StagedFile[];
  snapshotUuid: string;
  generation: string;
  /** Given only if the documents added to them. */
  mappings?: Json;
}

const OPERATOR = "saveAsEsSnapshot";

/** Builds the task's shard as an index of its own, and stages that index's snapshot. */
export async function buildShard(
  task: Task,
  node: BuildingNode,
  ranges: Range[],
  order: ShardOrder,
): Promise<BuiltShard> {
  const { api, ownName } = node;
  await api.createIndex(ownName, asOneShard(order.definition));
  const before = await api.mappingsOf(ownName);
  const loaded = await load(task, node, ranges, order);

  await api.call("POST", `${ownName}/_refresh`);
  const { count } = await api.call<{ count: number }>("GET", `${ownName}/_count`);
  if (count !== loaded.documents) throw new Error(`The shard has ${count} documents of ${loaded.documents}.`);
  const after = await api.mappingsOf(ownName);
  const { folder, uuid, entry } = await takeSnapshot(task, node, ownName, order.snapshot);
  await api.deleteIndex(ownName);
  return {
    ...loaded,
    shard: task.partition,
    files: await stageFiles(task, join(folder, "indices", entry.id, "0"), order.staging),
    snapshotUuid: uuid,
    generation: entry.shard_generations[0],
    mappings: toJson(after) === toJson(before) ? undefined : after,
  };
}

/** The sort is stable, so the last of an id's documents is the last in the input. Lucene is also quickest on sorted ids. */
async function load(task: Task, node: BuildingNode, ranges: Range[], order: ShardOrder): Promise<Loaded> {
  let total = 0;
  const frames = pipe(readFrames(task.blocks, ranges, task), (frame) => {
    total += frame.rows;
    return [frame];
  });
  // The task's budget follows from the memory of the job's workers, and a builder may have less.
  const budget = { ...task.budget, buffer: Math.min(task.budget.buffer, node.spareBytes ?? Infinity) };
  const { codec, scratch, spoolRoom } = task;
  const space = { codec, scratch, spoolRoom, budget, discarded: (bytes: number) => task.discarded(bytes) };
  const entries = (await sorted({})([async () => ({ frames })], space, OPERATOR)) as Batches<Entry>;

  const loaded: Loaded = { documents: 0, duplicates: 0 };
  const rejects = new BucketedOutput(task, 1);
  const writer = new KeyedWriter(OPERATOR, task, ONE_BUCKET, (frame) => rejects.add(0, frame.bytes));
  const loader = new BulkLoader(node.api, node.ownName, requestsAtOnce(node), (reject) => {
    if (!order.keepsRejects) throw rejection(reject);
    writer.addPairs([["", reject]]);
    loaded.documents--;
    if (reject.id === loaded.sample?.[0]) loaded.sample = undefined;
  });
  const add = (entry: Entry): boolean => {
    const [id, carried] = entry;
    if (sourceOf(entry) === DELETED) return false;
    loaded.documents++;
    loaded.sample ??= typeof carried === "string" ? [id] : [id, carried[1]];
    return loader.add(entry);
  };
  const keepPace = paceKeeper(total, Number(order.definition.settings["index.number_of_shards"]), () =>
    timeLeftMs(task),
  );
  let [held, seen]: [Entry | undefined, number] = [undefined, 0];
  for await (const batch of entries) {
    for (const entry of batch) {
      seen++;
      if (held?.[0] === entry[0]) loaded.duplicates++;
      else if (held && add(held)) await loader.flush();
      held = entry;
    }
    keepPace(seen);
    task.discarded(batch.length * 1024);
  }
  if (held) add(held);
  await loader.finish();
  writer.flush();
  if (rejects.sizes[0] > 0) await task.writeBlock(rejects.chunks());
  return loaded;
}
