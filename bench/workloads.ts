import { messagesFile, ordersCsv, ordersParquet, recordsFile, wordsFile } from "./inputs.ts";
import { freshOutput, hashOfParts } from "./outputs.ts";

/** A job that exists twice under one name: in bench/jobs, and in bench/spark/Workloads.scala. */
export interface Workload {
  name: string;
  /** Called before each run. Spark gets the values as arguments, in this order. */
  params(): Record<string, string>;
  /** What the two sides must agree on, if that is not what they print. */
  answer?(params: Record<string, string>): Promise<string>;
}

export const WORKLOADS: Workload[] = [
  { name: "trivial", params: () => ({}) },
  { name: "word-count", params: () => ({ input: wordsFile() }) },
  {
    name: "sort",
    params: () => ({ input: recordsFile(3_000_000), output: freshOutput() }),
    answer: ({ output }) => hashOfParts(output),
  },
  { name: "json-join", params: () => ({ input: messagesFile(1_500_000) }) },
  { name: "csv-scan", params: () => ({ input: ordersCsv(2_000_000) }) },
  { name: "parquet-scan", params: () => ({ input: ordersParquet(20_000_000) }) },
];
