import { join } from "node:path";
import { median, printTable, RUNS } from "./measure.ts";
import { freshOutput } from "./outputs.ts";
import { type Answered, chosen, expectSame, onBuild, onLambent } from "./workloads.ts";

/** The jobs on this build and on another, in turn. `BASELINE` is the folder of a checkout that has been built. */
export async function versusBuild(names: string[]): Promise<void> {
  const { BASELINE } = process.env;
  if (!BASELINE) throw new Error("Set BASELINE to the folder of another checkout, in which npm ci has run.");
  const rows = [];
  for (const workload of chosen(names)) {
    const [ours, theirs]: Answered[][] = [[], []];
    for (let run = 0; run < RUNS; run++) {
      theirs.push(await onBuild(workload, join(BASELINE, "dist/cli.js")));
      ours.push(await onLambent(workload));
    }
    expectSame(workload, [...ours, ...theirs]);
    const [now, before] = [median(ours).seconds, median(theirs).seconds];
    const times = { "This build (s)": now.toFixed(2), "Baseline (s)": before.toFixed(2) };
    rows.push({ Job: workload.title, ...times, Ratio: (now / before).toFixed(2) });
  }
  freshOutput();
  printTable(rows);
}
