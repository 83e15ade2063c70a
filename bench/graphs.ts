import { lambentCommand, measure, printTable } from "./measure.ts";
import { chosen, expectSame, onLambent } from "./workloads.ts";

const LARGE_MEMORY_MB = 512;

/** Fifty million edges on small workers. The answer must be that of workers large enough to hold the graph. */
export async function largeGraph(names: string[]): Promise<void> {
  const rows = [];
  for (const workload of chosen(names, ({ kind }) => kind === "graph")) {
    const small = await onLambent(workload, 10, "--memory", String(LARGE_MEMORY_MB));
    console.error(small.stderr);
    const large = await onLambent(workload, 10, "--memory", "8192", "--conf", "graph.mode=single");
    expectSame(workload, [small, large]);
    const peak = Math.round(Math.max(...small.childrenMb));
    if (peak > LARGE_MEMORY_MB) process.exitCode = 1;
    rows.push({
      algorithm: workload.title,
      [`on ${LARGE_MEMORY_MB} MB (s)`]: small.seconds.toFixed(0),
      "largest worker (MB)": peak,
      "on one large worker (s)": large.seconds.toFixed(0),
    });
  }
  printTable(rows);
}

/** The time of each hundred rounds of a thousand-round Pregel, as a token passes along a path. */
export async function longPregel(): Promise<void> {
  const rows = [];
  for (const mode of ["single", "partitioned"]) {
    const { stdout } = await measure(lambentCommand("long-pregel", {}, "--conf", `graph.mode=${mode}`));
    const hundreds = JSON.parse(stdout) as number[];
    rows.push({
      path: mode,
      "rounds 100 to 200 (ms)": hundreds[1],
      "500 to 600 (ms)": hundreds[5],
      "900 to 1,000 (ms)": hundreds[9],
    });
  }
  printTable(rows);
}
