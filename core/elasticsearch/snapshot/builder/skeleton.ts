import type { Path } from "../../../base/ports/paths.ts";
import type { Task } from "../../../engine/lineage/task.ts";
import type { Catalogue } from "../catalogue.ts";
import { type Manifest, toMetadata } from "../manifest.ts";
import type { Definition, Json } from "../mapping/definition.ts";
import type { StagedFile } from "../repository.ts";
import type { BuildingNode } from "./building-node.ts";
import { conflictError } from "./dynamic-fields.ts";
import { NodeError } from "./node-api.ts";
import { type NodeSnapshot, stageFiles, takeSnapshot } from "./node-snapshot.ts";
import { finishSettings, withRealIndex } from "./real-index.ts";
import type { BuiltShard } from "./shard-builder.ts";

export interface SkeletonOrder {
  index: string;
  snapshot: string;
  definition: Definition;
  staging: Path;
  manifest: Omit<Manifest, "version">;
  /** The shards that have been built. The others stay as they are here, empty. */
  built: Pick<BuiltShard, "shard" | "mappings">[];
}

export interface Skeleton extends Omit<NodeSnapshot, "folder"> {
  files: StagedFile[];
}

/** Stages a snapshot of the real index, empty. Only its mapping is restored, so it takes on what any builder added. */
export function buildSkeleton(task: Task, node: BuildingNode, order: SkeletonOrder): Promise<Skeleton> {
  const { index, definition, built } = order;
  return withRealIndex(node, index, definition, async (path) => {
    for (const { shard, mappings } of built) {
      if (!mappings) continue;
      await node.api.call("PUT", `${path}/_mapping`, mappings).catch((error) => {
        throw error instanceof NodeError ? conflictError([`in shard ${shard}: ${error.reason}`]) : error;
      });
    }
    await finishSettings(node, path, definition);
    const settings = await node.api.call<Record<string, { settings: Json }>>(
      "GET",
      `${path}/_settings?flat_settings=true`,
    );
    const metadata = toMetadata({
      ...order.manifest,
      created: Number(settings[index].settings["index.creation_date"]),
    });
    const { folder, ...snapshot } = await takeSnapshot(task, node, index, order.snapshot, metadata);
    const replaced = new Set(built.map(({ shard }) => `indices/${snapshot.entry.id}/${shard}`));
    const wanted = (name: string): boolean => !/^index[-.]/.test(name) && !replaced.has(name.split("/", 3).join("/"));
    return { ...snapshot, files: await stageFiles(task, folder, order.staging, wanted) };
  });
}

/** The skeleton's catalogue and files, with the built shards in place of its own. Checksums do not cover names. */
export function stitch(index: string, skeleton: Skeleton, shards: BuiltShard[]): [Catalogue, StagedFile[]] {
  const { catalogue, uuid, entry } = skeleton;
  const generations = [...entry.shard_generations];
  for (const { shard, generation } of shards) generations[shard] = generation;
  const files = shards.flatMap(({ shard, files, snapshotUuid }) =>
    files.map((file) => {
      const name = file.name === `snap-${snapshotUuid}.dat` ? `snap-${uuid}.dat` : file.name;
      return { ...file, name: `indices/${entry.id}/${shard}/${name}` };
    }),
  );
  return [
    { ...catalogue, indices: { [index]: { ...entry, shard_generations: generations } } },
    [...files, ...skeleton.files],
  ];
}
