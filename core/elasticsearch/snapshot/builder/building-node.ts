import { availableParallelism } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { isLambentError, LambentError } from "../../../base/errors/lambent-error.ts";
import type { Task } from "../../../engine/lineage/task.ts";
import { startNode } from "../../runtime/node.ts";
import { fetchPack } from "../../runtime/packs/fetching.ts";
import type { RuntimeChoice, Target } from "../../runtime/targets.ts";
import { NodeApi, NodeError } from "./node-api.ts";
import { tunedFor } from "./node-tuning.ts";

/** A running node, as plain data. */
export interface NodeAddress {
  url: string;
  target: Target;
  hasNativeCodecs: boolean;
  /** How many shards it builds at once. */
  builders: number;
}

export interface BuildingNode extends NodeAddress {
  api: NodeApi;
  repoFolder: string;
  /** For this attempt's index and repository, on a node that others may be using. */
  ownName: string;
  /** What the task may hold in memory beside a node of its own. */
  spareBytes?: number;
}

/** Tells a task to use the node that is there, or to start one. */
export type NodeOrder = { shared: NodeAddress } | { choice: RuntimeChoice; heapMb: number };

export const MORE_MEMORY = "Raise --memory, or on Lambda the builder's memory.";
const RESTART_WAIT_MS = 200_000;

/** Runs `use` with a node on which it will index about `bytes`. */
export async function withNode<T>(
  task: Task,
  order: NodeOrder,
  bytes: number,
  use: (node: BuildingNode) => Promise<T>,
): Promise<T> {
  if ("shared" in order) return use(await reach(order.shared, task.attempt));
  const runtime = await fetchPack(task.store, order.choice, task.scratch.folder);
  const options = { ...tunedFor(bytes, order.heapMb), scratch: task.scratch.folder };
  const { url, ended, stop } = await startNode(runtime, options);
  try {
    const { target, hasNativeCodecs } = runtime;
    const node = await reach({ url, target, hasNativeCodecs, builders: 1 }, task.attempt);
    return await use({ ...node, spareBytes: order.heapMb * 2 ** 18 });
  } catch (error) {
    if (isLambentError(error) || error instanceof NodeError) throw error;
    // A node that is dying has closed its sockets, and has yet to say why.
    const why = await Promise.race([ended, sleep(1000)]);
    throw why ? deathOf(why) : error;
  } finally {
    await stop();
  }
}

/** Waits for a node that is being started again. */
export async function reach(address: NodeAddress, attempt: string): Promise<BuildingNode> {
  type Nodes = { nodes: Record<string, { settings: { "path.repo": string[] } }> };
  const api = new NodeApi(address.url);
  for (const until = Date.now() + RESTART_WAIT_MS; ; await sleep(100)) {
    try {
      await api.call("GET", "_cluster/health?wait_for_events=languid");
      const { nodes } = await api.call<Nodes>("GET", "_nodes/_local/settings?flat_settings=true");
      const [repoFolder] = Object.values(nodes)[0].settings["path.repo"];
      return { ...address, api, repoFolder, ownName: `lambent-${attempt.toLowerCase()}` };
    } catch (error) {
      if (Date.now() > until) throw error;
    }
  }
}

/** A `LambentError` if trying again would not help. */
export function deathOf(why: string): Error {
  const message = `The building node ${why}.`;
  return why.includes("of heap") ? new LambentError("limit", `${message} ${MORE_MEMORY}`) : new Error(message);
}

/** Enough to keep the node's threads busy while the next request is put together. */
export function requestsAtOnce({ builders }: NodeAddress): number {
  return Math.min(Math.ceil(availableParallelism() / builders) + 1, 8);
}
