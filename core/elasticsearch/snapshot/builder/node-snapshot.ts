import { createReadStream, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join, sep } from "node:path";
import { inside, type Path } from "../../../base/ports/paths.ts";
import { mapParallel } from "../../../base/streams/parallel.ts";
import type { Task } from "../../../engine/lineage/task.ts";
import { type Catalogue, latestGeneration, parseCatalogue } from "../catalogue.ts";
import type { Json } from "../mapping/definition.ts";
import type { StagedFile } from "../repository.ts";
import type { BuildingNode } from "./building-node.ts";

/** A snapshot of one index, alone in a repository on the builder's disk. */
export interface NodeSnapshot {
  folder: string;
  catalogue: Catalogue;
  uuid: string;
  /** The index's entry in the catalogue. */
  entry: { id: string; shard_generations: string[] };
}

const UPLOADS_AT_ONCE = 4;

/** The repository is removed when the task ends. */
export async function takeSnapshot(
  task: Task,
  { api, repoFolder, ownName, target }: BuildingNode,
  index: string,
  name: string,
  metadata?: Json,
): Promise<NodeSnapshot> {
  const folder = join(repoFolder, ownName);
  task.defer(() => rmSync(folder, { recursive: true, force: true }));
  // From version 3, OpenSearch would scatter shards over hashed folders.
  const layout = target.product === "opensearch" && { shard_path_type: "FIXED" };
  const settings = { location: folder, max_snapshot_bytes_per_sec: "0", ...layout };
  await api.call("PUT", `_snapshot/${ownName}?verify=false`, { type: "fs", settings });
  const { snapshot } = await api.call<{ snapshot: { state: string; uuid: string; failures: { reason: string }[] } }>(
    "PUT",
    `_snapshot/${ownName}/${encodeURIComponent(name)}?wait_for_completion=true`,
    { indices: index, include_global_state: false, metadata },
  );
  if (snapshot.state !== "SUCCESS")
    throw new Error(`The building node's snapshot failed: ${snapshot.failures[0]?.reason}`);
  const file = join(folder, `index-${latestGeneration(readdirSync(folder))}`);
  const catalogue = parseCatalogue(readFileSync(file), file);
  return { folder, catalogue, uuid: snapshot.uuid, entry: catalogue.indices[index] as NodeSnapshot["entry"] };
}

/** Copies the wanted files below `folder` to this attempt's own part of `staging`. They are named from `folder`. */
export function stageFiles(
  task: Task,
  folder: string,
  staging: Path,
  wanted = (_name: string) => true,
): Promise<StagedFile[]> {
  const names = (readdirSync(folder, { recursive: true }) as string[])
    .map((name) => name.replaceAll(sep, "/"))
    .filter((name) => wanted(name) && statSync(join(folder, name)).isFile());
  return mapParallel(names, UPLOADS_AT_ONCE, async (name, i) => {
    const [file, path] = [join(folder, name), inside(staging, `${task.partition}-${task.attempt}-${i}`)];
    await task.writeFile(path, createReadStream(file, { highWaterMark: 1 << 20 }));
    return { from: path.key, name, size: statSync(file).size };
  });
}
