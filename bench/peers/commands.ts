import { join } from "node:path";
import { buildSync } from "esbuild";
import { CACHE, pythonPackage, SPARK_VERSION, TPC } from "../../scripts/python.ts";
import { sparkCommand } from "../../scripts/spark.ts";

const pythonWith = (...requirements: string[]): string => join(pythonPackage(...requirements), "bin", "python");

/** Each installs or compiles what it needs, and gives a command that takes a workload's name and arguments. */
export const peers = {
  spark: (): string[] => sparkCommand(["bench/peers/Workloads.scala", "bench/peers/Graphs.scala"], "Workloads"),
  duckdb: (): string[] => [pythonWith(...TPC), "bench/peers/on_duckdb.py"],
  pyspark: (): string[] => [pythonWith(`pyspark==${SPARK_VERSION}`), "bench/peers/on_pyspark.py"],
  lithops: (): string[] => [pythonWith("lithops==3.8.0"), "bench/peers/on_lithops.py"],
  plain(): string[] {
    const outfile = join(CACHE, "plain.mjs");
    buildSync({ entryPoints: ["bench/peers/plain.ts"], outfile, bundle: true, format: "esm", platform: "node" });
    return [process.execPath, "--max-old-space-size=4096", outfile];
  },
};
