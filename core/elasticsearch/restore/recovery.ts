import { setTimeout as sleep } from "node:timers/promises";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { type SearchClient, segment } from "../connector/client.ts";

const POLL_MS = 200;
const REPORT_MS = 15_000;

/** A restore may take hours, which no single request should wait for. */
export async function untilStarted(client: SearchClient, index: string, log: (line: string) => void): Promise<void> {
  type Health = {
    status: string;
    number_of_shards: number;
    active_primary_shards: number;
    initializing_shards: number;
  };
  const query = { level: "indices", timeout: "5s" };
  for (let polls = 0, stuck = 0, reportedAt = Date.now(); stuck < 3; polls++) {
    const { indices } = await client.request<{ indices: Record<string, Health> }>(
      "GET",
      `/_cluster/health/${segment(index)}`,
      { query, ignore: [408] },
    );
    const health = indices[index];
    if (health && health.active_primary_shards === health.number_of_shards) return;
    if (health && Date.now() - reportedAt >= REPORT_MS) {
      log(
        `${health.active_primary_shards} of ${health.number_of_shards} shards are restored, and ${health.initializing_shards} under way.`,
      );
      reportedAt = Date.now();
    }
    stuck = !health || (health.status === "red" && health.initializing_shards === 0) ? stuck + 1 : 0;
    await sleep(Math.min(POLL_MS * (1 + polls / 10), 5000));
  }
  throw new LambentError(
    "output",
    `The cluster could not restore ${index}: ${await whyUnassigned(client, index)}\nNo alias was changed. Delete the index before you try again.`,
  );
}

async function whyUnassigned(client: SearchClient, index: string): Promise<string> {
  type Explanation = {
    unassigned_info?: { details?: string };
    node_allocation_decisions?: { deciders?: { explanation: string }[] }[];
  };
  const shards = await client.request<Record<string, string>[]>("GET", `/_cat/shards/${segment(index)}`, {
    query: { format: "json" },
  });
  const shard = Number(shards.find(({ prirep, state }) => prirep === "p" && state === "UNASSIGNED")?.shard ?? 0);
  const why = await client.request<Explanation>("POST", "/_cluster/allocation/explain", {
    body: { index, shard, primary: true },
  });
  const causes = why.unassigned_info?.details?.match(/(?<=^Caused by: ).*/gm);
  const refusals = why.node_allocation_decisions?.[0]?.deciders?.map(({ explanation }) => explanation);
  return client
    .clean(`shard ${shard}: ${causes?.at(-1) ?? refusals?.join("; ") ?? why.unassigned_info?.details}`)
    .slice(0, 1000);
}
