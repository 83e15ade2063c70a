import { statfsSync } from "node:fs";
import { availableParallelism } from "node:os";
import { LambentError } from "../../errors/lambent-error.ts";
import type { Task } from "../../lineage/task.ts";
import { indexes } from "../../plan/sizing.ts";
import { type Target, targetName } from "../runtime/targets.ts";
import type { BuildingNode } from "./building-node.ts";
import { type Capacity, timeLeftMs } from "./capacity.ts";
import type { Definition, Json } from "./definition.ts";
import { finishSettings, withRealIndex } from "./real-index.ts";
import { type Routing, routingOf, shardOf } from "./routing.ts";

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

/** Creates the index before any input is read, so that what the node lacks is refused at once. */
export function tryOut(task: Task, node: BuildingNode, index: string, definition: Definition): Promise<Trial> {
  const { api, target, repoFolder, builders } = node;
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
