import { statfsSync } from "node:fs";
import { availableParallelism } from "node:os";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import { indexes } from "../../../base/streams/numbers.ts";
import type { Task } from "../../../engine/lineage/task.ts";
import { type Target, targetName } from "../../runtime/targets.ts";
import type { Definition, Json } from "../mapping/definition.ts";
import { type Routing, routingOf, shardOf } from "../routing.ts";
import type { BuildingNode } from "./building-node.ts";
import { type Capacity, timeLeftMs } from "./capacity.ts";
import { finishSettings, withRealIndex } from "./real-index.ts";

/** What trying the index out on a builder has shown. */
export interface Trial {
  target: Target;
  routing: Routing;
  capacity: Capacity;
}

interface State {
  metadata: { indices: Record<string, { routing_num_shards: number; settings: Json }> };
}

const PROBES = indexes(16).map((n) => `${n}-é😀`.repeat(1 + (n % 2)));
const FILES_PER_SHARD = 3;
const SPARE_FILES = 100;

/** Creates the index before any input is read, so that what the node lacks is refused at once. */
export async function tryOut(task: Task, node: BuildingNode, index: string, definition: Definition): Promise<Trial> {
  const { api, target, repoFolder, builders } = node;
  await checkOpenFiles(node, Number(definition.settings["index.number_of_shards"]));
  return withRealIndex(node, index, definition, async (path) => {
    const state = await api.call<State>("GET", `_cluster/state/metadata/${path}?flat_settings=true`);
    const { settings, routing_num_shards: routingShards } = state.metadata.indices[index];
    const [shards, version] = ["number_of_shards", "version.created"].map((name) => Number(settings[`index.${name}`]));
    const routing = routingOf(shards, version, routingShards);
    // With the wrong formula an index would search well, and miss on every get, update and delete.
    for (const value of PROBES) {
      const asked = `${path}/_search_shards?routing=${encodeURIComponent(value)}`;
      const { shards: groups } = await api.call<{ shards: { shard: number }[][] }>("GET", asked);
      if (groups.length === 1 && groups[0][0].shard === shardOf(value, routing)) continue;
      const problem = `${targetName(target)} routes this index in a way that Lambent does not know`;
      throw new LambentError("invalid", `${problem}. Remove its routing settings, or choose another target.`);
    }
    await finishSettings(node, path, definition);
    const { bavail, bsize } = statfsSync(repoFolder);
    const cores = availableParallelism() / builders;
    return { target, routing, capacity: { diskBytes: bavail * bsize, timeMs: timeLeftMs(task), cores, builders } };
  });
}

/** The skeleton has all its shards open at once, and Lambda allows 1,024 open files. */
async function checkOpenFiles({ api }: BuildingNode, shards: number): Promise<void> {
  type Stats = { nodes: Record<string, { process: { open_file_descriptors: number; max_file_descriptors: number } }> };
  const { nodes } = await api.call<Stats>("GET", "_nodes/_local/stats/process");
  const { open_file_descriptors: open, max_file_descriptors: allowed } = Object.values(nodes)[0].process;
  const most = Math.floor((Number(allowed) - open - SPARE_FILES) / FILES_PER_SHARD);
  // Windows has no such limit, and answers -1.
  if (allowed <= 0 || !(shards > most)) return;
  const problem = `The building node may open ${allowed} files, which is enough for ${most} shards and not for ${shards}`;
  throw new LambentError("limit", `${problem}. Use fewer shards, or build on a machine with a higher ulimit -n.`);
}
