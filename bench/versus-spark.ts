import { writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { CACHE } from "../scripts/python.ts";
import { chartOf } from "./chart.ts";
import { median, printTable, RUNS, totalMb } from "./measure.ts";
import { peers } from "./peers/commands.ts";
import { type Answered, chosen, expectSame, onLambent, onPeer, type Workload } from "./workloads.ts";

interface Compared {
  title: string;
  ours: Answered;
  spark: Answered;
  /** These are run once, and not every job has them. */
  others: Partial<Record<"warm" | "partitioned" | "pyspark" | "plain" | "lithops", number>>;
}

/** Runs each workload on Lambent and on Spark in turn, compares the median runs, and then runs it on the other peers. */
export async function versusSpark(names: string[]): Promise<void> {
  const results: Compared[] = [];
  for (const workload of chosen(names, ({ scan }) => !scan)) results.push(await compare(workload));
  const shown = (seconds: number | undefined): string => seconds?.toFixed(seconds < 10 ? 2 : 1) ?? "";
  printTable(
    results.map(({ title, ours, spark }) => ({
      Job: title,
      "Lambent (s)": shown(ours.seconds),
      "Spark (s)": shown(spark.seconds),
      "Times faster": (spark.seconds / ours.seconds).toFixed(1),
      "Largest worker (MB)": Math.round(Math.max(...ours.childrenMb)),
      "Lambent in all (MB)": Math.round(totalMb(ours)),
      "Spark (MB)": Math.round(totalMb(spark)),
    })),
  );
  console.log();
  printTable(
    results.map(({ title, ours, others }) => ({
      Seconds: title,
      Lambent: shown(ours.seconds),
      "Lambent, partitioned": shown(others.partitioned),
      "Spark, third run": shown(others.warm),
      PySpark: shown(others.pyspark),
      "Plain Node": shown(others.plain),
      Lithops: shown(others.lithops),
    })),
  );
  const chart = join(CACHE, "versus-spark.svg");
  const bars = results.map(({ title, ours, spark, others }) => ({
    title,
    seconds: [ours.seconds, others.warm ?? 0, spark.seconds],
  }));
  writeFileSync(chart, chartOf(["Lambent", "Spark, third run in one JVM", "Spark"], bars));
  console.log(`\nThe chart is in ${relative(".", chart)}.`);
}

async function compare(workload: Workload): Promise<Compared> {
  const { name, title, graph, scan } = workload;
  const all: Answered[] = [];
  const noted = async (who: string, running: Promise<Answered>): Promise<Answered> => {
    const run = await running;
    console.error(`${name}, ${who}: ${run.seconds.toFixed(2)} s, ${run.answer}`);
    expectSame(workload, all.concat(run));
    all.push(run);
    return run;
  };
  const runs: Record<"ours" | "spark", Answered[]> = { ours: [], spark: [] };
  for (let run = 0; run < RUNS; run++) {
    runs.ours.push(await noted("Lambent", onLambent(workload)));
    runs.spark.push(await noted("Spark", onPeer(workload, peers.spark())));
  }
  const { stderr } = await noted("Spark, three times in one JVM", onPeer(workload, peers.spark(), { ROUNDS: "3" }));
  const others: Compared["others"] = { warm: Number(/^round 3 took (\S+) s$/m.exec(stderr)?.[1]) };
  console.error(`${name}, Spark's third run: ${others.warm?.toFixed(2)} s`);
  if (graph)
    others.partitioned = (
      await noted("partitioned", onLambent(workload, 1, "--conf", "graph.mode=partitioned"))
    ).seconds;
  for (const [peer, has] of [
    ["pyspark", !graph && !scan],
    ["plain", !scan],
    ["lithops", name === "word-count"],
  ] as const) {
    if (has) others[peer] = (await noted(peer, onPeer(workload, peers[peer]()))).seconds;
  }
  return { title, ours: median(runs.ours), spark: median(runs.spark), others };
}
