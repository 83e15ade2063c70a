import { sparkCommand } from "../scripts/spark.ts";
import { lambentCommand, type Measurement, measure, median, PINNED, printTable, RUNS } from "./measure.ts";
import { WORKLOADS, type Workload } from "./workloads.ts";

/** Runs each workload on both engines, in turn, and compares the median runs. */
export async function versusSpark(names: string[]): Promise<void> {
  const spark = sparkCommand(["bench/spark/Workloads.scala"], "Workloads");
  const rows = [];
  for (const workload of WORKLOADS.filter(({ name }) => names.length === 0 || names.includes(name))) {
    const { name } = workload;
    const runs: Record<"ours" | "theirs", Measurement[]> = { ours: [], theirs: [] };
    for (let run = 1; run <= RUNS; run++) {
      const ours = await runOnce(workload, (params) => lambentCommand(name, params));
      const theirs = await runOnce(workload, (params) => [...spark, name, ...Object.values(params)]);
      if (ours.answer !== theirs.answer)
        throw new Error(`${name}: Lambent says ${ours.answer}, and Spark ${theirs.answer}.`);
      console.error(
        `${name}, run ${run}: Lambent ${ours.seconds.toFixed(2)} s, Spark ${theirs.seconds.toFixed(2)} s, both ${ours.answer}`,
      );
      runs.ours.push(ours);
      runs.theirs.push(theirs);
    }
    const [ours, theirs] = [median(runs.ours), median(runs.theirs)];
    rows.push({
      job: name,
      "Lambent (s)": ours.seconds.toFixed(2),
      "Spark (s)": theirs.seconds.toFixed(2),
      "times faster": (theirs.seconds / ours.seconds).toFixed(1),
      "largest worker (MB)": Math.round(Math.max(...ours.childrenMb)),
      "Lambent in all (MB)": Math.round(ours.childrenMb.reduce((a, b) => a + b, ours.mainMb)),
      "Spark (MB)": Math.round(theirs.mainMb),
    });
  }
  printTable(rows);
}

async function runOnce(
  workload: Workload,
  command: (params: Record<string, string>) => string[],
): Promise<Measurement & { answer: string }> {
  const params = workload.params();
  const measured = await measure([...PINNED, ...command(params)]);
  return { ...measured, answer: (await workload.answer?.(params)) ?? measured.stdout.trim() };
}
