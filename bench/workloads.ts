import { join } from "node:path";
import { messagesFile, recordsFile, rmatFile, scattered, wordsFile } from "./inputs.ts";
import { lambentCommand, type Measurement, measure, PINNED } from "./measure.ts";
import { freshOutput, hashOfParts } from "./outputs.ts";
import { peers } from "./peers/commands.ts";
import { tpchOrdersCsv, tpchOrdersJson, tpchTables } from "./tpch-inputs.ts";

type Params = Record<string, string>;

/** A job that exists under one name for Lambent in bench/jobs, and for the others in bench/peers. */
export interface Workload {
  name: string;
  title: string;
  /** Spark runs these as RDDs, as DataFrames and on GraphX. */
  kind: "dataset" | "table" | "graph";
  /** Called before each run. The peers get the values as arguments, in this order. */
  params(scale: 1 | 10): Params;
  /** What all must agree on, if that is not what they print. */
  answer?(params: Params): Promise<string>;
}

export type Answered = Measurement & { answer: string };

const onGraph = (name: string, title: string): Workload => ({
  name,
  title,
  kind: "graph",
  params: (scale) => ({ input: rmatFile(5e6 * scale, scale === 1 ? 20 : 23), source: String(scattered(0)) }),
});

const toParquet = (name: string, title: string, input: (scale: number) => string): Workload => ({
  name,
  title,
  kind: "table",
  params: (scale) => ({ input: input(scale), output: freshOutput() }),
  answer: async ({ output }) => (await measure([...peers.duckdb(), "checksum", output])).stdout.trim(),
});

const WORKLOADS: Workload[] = [
  { name: "trivial", title: "Trivial job", kind: "dataset", params: () => ({}) },
  { name: "word-count", title: "Word count", kind: "dataset", params: (scale) => ({ input: wordsFile(230 * scale) }) },
  {
    name: "sort",
    title: "Sort",
    kind: "dataset",
    params: (scale) => ({ input: recordsFile(3e6 * scale), output: freshOutput() }),
    answer: ({ output }) => hashOfParts(output),
  },
  {
    name: "json-join",
    title: "JSON self-join",
    kind: "dataset",
    params: (scale) => ({ input: messagesFile(1.5e6 * scale) }),
  },
  toParquet("csv-to-parquet", "CSV to Parquet", tpchOrdersCsv),
  toParquet("json-to-parquet", "JSON, map, Parquet", tpchOrdersJson),
  {
    name: "lineitem-scan",
    title: "Parquet scan",
    kind: "table",
    params: (scale) => ({ input: join(tpchTables(scale), "lineitem.parquet") }),
  },
  onGraph("page-rank", "PageRank"),
  onGraph("components", "Components"),
  onGraph("triangles", "Triangles"),
  onGraph("pregel", "User's Pregel"),
];

/** Those with these names, or if there are none those that are `usual`. */
export function chosen(names: string[], usual: (workload: Workload) => boolean = () => true): Workload[] {
  const unknown = names.find((name) => !WORKLOADS.some((workload) => workload.name === name));
  if (unknown)
    throw new Error(`There is no case "${unknown}". There are: ${WORKLOADS.map(({ name }) => name).join(", ")}.`);
  return WORKLOADS.filter((workload) => (names.length === 0 ? usual(workload) : names.includes(workload.name)));
}

export function onLambent(workload: Workload, scale: 1 | 10 = 1, ...flags: string[]): Promise<Answered> {
  const params = workload.params(scale);
  return answered(workload, params, commandFor(workload, params, flags));
}

/** `cli` is the command of another build of Lambent. */
export function onBuild(workload: Workload, cli: string): Promise<Answered> {
  const params = workload.params(1);
  return answered(workload, params, commandFor(workload, params, []).with(1, cli));
}

function commandFor({ name, kind }: Workload, params: Params, flags: string[]): string[] {
  const graph = kind === "graph";
  return lambentCommand(graph ? "graph" : name, graph ? { algorithm: name, ...params } : params, ...flags);
}

export function onPeer(
  workload: Workload,
  command: string[],
  { env, scale = 1 }: { env?: NodeJS.ProcessEnv; scale?: 1 | 10 } = {},
): Promise<Answered> {
  const params = workload.params(scale);
  return answered(workload, params, [...command, workload.name, ...Object.values(params)], env);
}

export function expectSame({ name }: Workload, runs: Answered[]): void {
  const answers = new Set(runs.map(({ answer }) => answer));
  if (answers.size > 1) throw new Error(`The answers of ${name} differ: ${[...answers].join(" and ")}.`);
}

async function answered(
  workload: Workload,
  params: Params,
  command: string[],
  env?: NodeJS.ProcessEnv,
): Promise<Answered> {
  const measured = await measure([...PINNED, ...command], env);
  return { ...measured, answer: (await workload.answer?.(params)) ?? measured.stdout.trim() };
}
