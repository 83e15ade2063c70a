import { writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { CACHE } from "../scripts/python.ts";
import { builtCommit } from "../scripts/release.ts";
import { chartOf } from "./chart.ts";
import { median, printTable, RUNS, shownSeconds, totalMb } from "./measure.ts";
import { peers } from "./peers/commands.ts";
import { type Answered, chosen, expectSame, onBuild, onLambent, onPeer, type Workload } from "./workloads.ts";

const RELEASE = "e654a48";

type Side = "ours" | "spark" | "warm" | "duckdb" | "release" | "partitioned" | "plain";
type Compared = { title: string } & Record<"ours" | "spark" | "warm", Answered> & Partial<Record<Side, Answered>>;

/** Runs each workload on Lambent and on its peers in turn, and compares the median runs. */
export async function versusPeers(names: string[]): Promise<void> {
  const results: Compared[] = [];
  for (const workload of chosen(names)) results.push(await compare(workload));
  const ratio = (a?: Answered, b?: Answered): string => (a && b ? (a.seconds / b.seconds).toFixed(1) : "");
  const megabytes = (run?: Answered): number | string => (run ? Math.round(totalMb(run)) : "");
  const tables = [
    results.map(({ title, ours, spark, warm, duckdb }) => ({
      Seconds: title,
      Lambent: shownSeconds(ours.seconds),
      DuckDB: shownSeconds(duckdb?.seconds),
      "Warm Spark": shownSeconds(warm.seconds),
      Spark: shownSeconds(spark.seconds),
      "Lambent / DuckDB": ratio(ours, duckdb),
      "Warm Spark / Lambent": ratio(warm, ours),
      "Spark / Lambent": ratio(spark, ours),
    })),
    results.map(({ title, ours, spark, warm, duckdb }) => ({
      MB: title,
      "Largest worker": Math.round(Math.max(...ours.childrenMb)),
      "Lambent in all": megabytes(ours),
      DuckDB: megabytes(duckdb),
      "Warm Spark": megabytes(warm),
      Spark: megabytes(spark),
    })),
    results.map(({ title, ours, release, partitioned, plain }) => ({
      Seconds: title,
      Lambent: shownSeconds(ours.seconds),
      [`Release ${RELEASE}`]: shownSeconds(release?.seconds),
      "Lambent, partitioned": shownSeconds(partitioned?.seconds),
      "Plain Node": shownSeconds(plain?.seconds),
    })),
  ];
  for (const table of tables) {
    printTable(table);
    console.log();
  }
  const chart = join(CACHE, "versus-peers.svg");
  const groups = results.map(({ title, ours, duckdb, warm, spark }) => ({
    title,
    seconds: [ours, duckdb, warm, spark].map((run) => run?.seconds),
  }));
  writeFileSync(chart, chartOf(["Lambent", "DuckDB", "Spark, third run in one JVM", "Spark"], groups));
  console.log(`The chart is in ${relative(".", chart)}.`);
}

async function compare(workload: Workload): Promise<Compared> {
  const { name, title, kind } = workload;
  const runs = new Map<Side, Answered[]>();
  const note = async (side: Side, running: Promise<Answered>): Promise<void> => {
    const run = await running;
    console.error(`${name}, ${side}: ${run.seconds.toFixed(2)} s, ${run.answer}`);
    runs.set(side, [...(runs.get(side) ?? []), run]);
    expectSame(workload, [...runs.values()].flat());
  };
  const release = builtCommit(RELEASE);
  for (let run = 0; run < RUNS; run++) {
    await note("ours", onLambent(workload));
    if (kind !== "graph") await note("duckdb", onPeer(workload, peers.duckdb()));
    if (kind === "graph" || name === "trivial") await note("release", onBuild(workload, release));
    await note("spark", onPeer(workload, peers.spark()));
  }
  await note("warm", thirdRound(workload));
  if (kind === "graph") await note("partitioned", onLambent(workload, 1, "--conf", "graph.mode=partitioned"));
  if (kind !== "table") await note("plain", onPeer(workload, peers.plain()));
  return { title, ...Object.fromEntries([...runs].map(([side, all]) => [side, median(all)])) } as Compared;
}

/** Timed inside the JVM. */
async function thirdRound(workload: Workload): Promise<Answered> {
  const run = await onPeer(workload, peers.spark(), { env: { ROUNDS: "3" } });
  return { ...run, seconds: Number(/^round 3 took (\S+) s$/m.exec(run.stderr)?.[1]) };
}
