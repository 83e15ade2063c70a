import { median, printTable, RUNS } from "./measure.ts";
import { freshOutput } from "./outputs.ts";
import { peers } from "./peers/commands.ts";
import { type Answered, chosen, expectSame, onLambent, onPeer } from "./workloads.ts";

/** A deployment's default. */
const MEMORY_MB = 2048;

/** Each job on ten times its input. Fails if a worker outgrows its memory, or if a peer has another answer. */
export async function growth(names: string[]): Promise<void> {
  const flags = ["--memory", String(MEMORY_MB)];
  const rows = [];
  for (const workload of chosen(names, ({ name }) => name !== "trivial")) {
    const runs: Answered[] = [];
    for (let run = 0; run < RUNS; run++) runs.push(await onLambent(workload, 1, ...flags));
    const [small, large] = [median(runs), await onLambent(workload, 10, ...flags)];
    console.error(`${workload.name}: ${small.seconds.toFixed(2)} s, then ${large.answer}\n${large.stderr}`);
    const oracle = workload.kind === "graph" ? peers.plain() : peers.duckdb();
    expectSame(workload, [large, await onPeer(workload, oracle, { scale: 10 })]);
    const peak = Math.round(Math.max(...large.childrenMb));
    if (peak > MEMORY_MB) process.exitCode = 1;
    rows.push({
      Job: workload.title,
      "As above (s)": small.seconds.toFixed(1),
      "Ten times the input (s)": large.seconds.toFixed(1),
      Growth: (large.seconds / small.seconds).toFixed(1),
      "Largest worker (MB)": peak,
    });
  }
  freshOutput();
  printTable(rows);
}
