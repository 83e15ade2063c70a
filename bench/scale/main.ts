import { describeDollars } from "../../core/engine/job/cost.ts";
import { MAX_INVOCATIONS } from "../../functions/aws/environment.ts";
import { printTable } from "../measure.ts";
import { measureCosts } from "./costs.ts";
import { simulateSort } from "./simulate.ts";

const MEMORY_MB = 2048;

/** Sorts of 100 GB and 1 TB on a simulated cloud, with the costs of tasks measured on this machine first. */
export async function simulatedSorts(): Promise<void> {
  const costs = await measureCosts(MEMORY_MB);
  const perGb = (["map", "relay", "save"] as const).map((kind) => `${kind} ${(costs[kind] * 1e6).toFixed(1)} s`);
  console.log(`Measured for each GB: ${perGb.join(", ")}. All that follows is simulated.\n`);
  const rows = [];
  for (const [gigabytes, workers, failingShare] of [
    [100, 200, 0.01],
    [100, MAX_INVOCATIONS, 0.01],
    [1000, MAX_INVOCATIONS, 0.01],
    [1000, MAX_INVOCATIONS, 0],
  ]) {
    const ran = await simulateSort({ bytes: gigabytes * 1e9, workers, memoryMb: MEMORY_MB, costs, failingShare });
    for (const { label, tasks, startedAt, endedAt = NaN } of ran.stages)
      console.error(`${label}: ${tasks} tasks, ${((endedAt - startedAt) / 1000).toFixed(1)} s`);
    rows.push({
      "input (GB)": gigabytes,
      workers,
      failing: `${failingShare * 100}%`,
      "time (s)": ran.seconds.toFixed(0),
      tasks: ran.invokes,
      "S3 reads": ran.reads,
      "S3 writes": ran.writes,
      "503s": ran.slowDowns,
      Lambda: describeDollars(ran.cost.lambda),
      S3: describeDollars(ran.cost.s3),
      "in all": describeDollars(ran.cost.dollars),
      "coordinator, live (MB)": ran.liveMb.toFixed(0),
    });
  }
  printTable(rows);
}
