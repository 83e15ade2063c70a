/* Derived from TPC-H, and not comparable with its results. */

import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { sum } from "../core/base/streams/numbers.ts";
import { CACHE, pythonPackage, TPC } from "../scripts/python.ts";
import { sparkCommand } from "../scripts/spark.ts";
import { lambentCommand, type Measurement, measure, median, PINNED, printTable, RUNS, totalMb } from "./measure.ts";
import { tpchTables } from "./tpch-inputs.ts";

type Answers = { seconds: number; rows: unknown[][] }[];
type Ran = Measurement & { answers: Answers };

const python = (): string => join(pythonPackage(...TPC), "bin", "python");

/** A JSON file with the names of the tables and the 22 queries. */
function queriesFile(): string {
  const folder = join(CACHE, "inputs", "tpch-queries");
  if (!existsSync(join(folder, "index.json")))
    execFileSync(python(), ["-B", "test/support/writers/tpc.py", "tpch", "0.01", folder]);
  return join(folder, "index.json");
}

async function ran(who: string, command: string[]): Promise<Ran> {
  const run = await measure([...PINNED, ...command]);
  console.error(`${who}: ${run.seconds.toFixed(1)} s`);
  return { ...run, answers: JSON.parse(run.stdout) };
}

function onSpark(folder: string, queries: string): Promise<Ran> {
  const texts = queries.replace(/json$/, "txt");
  writeFileSync(texts, JSON.parse(readFileSync(queries, "utf8")).queries.join("\0"));
  return ran("Spark, twice in one JVM", [...sparkCommand(["bench/peers/Queries.scala"], "Queries"), folder, texts]);
}

/** Each program spells decimals and dates in its own way. */
function expectSame(who: string, { answers }: Ran, { answers: expected }: Ran): void {
  const isSame = (a: unknown, b: unknown): boolean =>
    String(a).replace(/T00:00:00.000Z$/, "") === String(b) ||
    Math.abs(Number(a) - Number(b)) <= 1e-6 * Math.max(Math.abs(Number(b)), 1);
  for (const [query, { rows }] of expected.entries()) {
    const found = answers[query].rows;
    if (found.length !== rows.length || rows.some((row, r) => row.some((value, c) => !isSame(found[r][c], value))))
      throw new Error(`${who} and DuckDB differ on query ${query + 1}.`);
  }
}

/** The 22 queries as one process, on Lambent, DuckDB and Spark SQL. The cases are scales, and `no-spark`. */
export async function tpchQueries(cases: string[]): Promise<void> {
  const scales = cases.map(Number).filter(Boolean);
  for (const scale of scales.length > 0 ? scales : [1, 10]) {
    const [folder, queries] = [tpchTables(scale), queriesFile()];
    const ours = (...flags: string[]): Promise<Ran> =>
      ran(`Lambent ${flags.join(" ")}`, lambentCommand("queries", { folder, queries }, ...flags));
    const runs: Record<"duck" | "ours", Ran[]> = { duck: [], ours: [] };
    for (let run = 0; run < (scale > 1 ? 1 : RUNS); run++) {
      runs.duck.push(await ran("DuckDB", [python(), "bench/peers/queries_on_duckdb.py", folder, queries]));
      runs.ours.push(await ours());
    }
    const [duck, lambent] = [median(runs.duck), median(runs.ours)];
    const [title, other] =
      scale > 1
        ? ["512 MB workers", await ours("--memory", "512")]
        : ["sql.mode=single", await ours("--conf", "sql.mode=single")];
    for (const [who, run] of Object.entries({ Lambent: lambent, [title]: other })) expectSame(who, run, duck);
    const spark = cases.includes("no-spark") ? undefined : await onSpark(folder, queries);
    if (spark) expectSame("Spark", spark, duck);
    const warm = sum(spark?.answers.map(({ seconds }) => seconds) ?? []);
    const row = (name: string, seconds: number, run: Measurement): Record<string, string | number> => ({
      [`Scale ${scale}`]: name,
      Seconds: seconds.toFixed(1),
      "Times DuckDB's": (seconds / duck.seconds).toFixed(1),
      "Largest process (MB)": Math.round(Math.max(run.mainMb, ...run.childrenMb)),
      "In all (MB)": Math.round(totalMb(run)),
    });
    printTable([
      row("DuckDB, two threads", duck.seconds, duck),
      row("Lambent", lambent.seconds, lambent),
      row(`Lambent, ${title}`, other.seconds, other),
      ...(spark ? [row("Spark SQL, cold", spark.seconds - warm, spark), row("Spark SQL, warm", warm, spark)] : []),
    ]);
    console.log();
    const secondsOf = ({ answers }: Ran, query: number): string => answers[query].seconds.toFixed(2);
    printTable(
      duck.answers.map((_, i) => ({
        Query: i + 1,
        DuckDB: secondsOf(duck, i),
        Lambent: secondsOf(lambent, i),
        "Spark, warm": spark ? secondsOf(spark, i) : "",
      })),
    );
    console.log();
  }
}
