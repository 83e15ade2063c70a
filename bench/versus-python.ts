import { printTable, shownSeconds } from "./measure.ts";
import { peers } from "./peers/commands.ts";
import { chosen, expectSame, onLambent, onPeer } from "./workloads.ts";

/** One run of each job that PySpark has, and of word count on Lithops. */
export async function versusPython(names: string[]): Promise<void> {
  const rows = [];
  for (const workload of chosen(names, ({ kind }) => kind === "dataset")) {
    const runs = [await onLambent(workload), await onPeer(workload, peers.pyspark())];
    if (workload.name === "word-count") runs.push(await onPeer(workload, peers.lithops()));
    expectSame(workload, runs);
    const [Lambent, PySpark, Lithops = ""] = runs.map(({ seconds }) => shownSeconds(seconds));
    rows.push({ Seconds: workload.title, Lambent, PySpark, Lithops });
  }
  printTable(rows);
}
