import { recordsFile } from "./inputs.ts";
import { lambentCommand, measure, printTable } from "./measure.ts";
import { countSortedLines, freshOutput } from "./outputs.ts";

const MEMORY_MB = 256;
const SORTED_LINES = 20_000_000;

/** The sum of the whole numbers below `n`. */
const triangle = (n: number): number => (n * (n - 1)) / 2;

const CASES: { job: string; about: string; expected: unknown; params?(): Record<string, string> }[] = [
  { job: "distinct-keys", about: "20 million string keys in one partition", expected: [[2, 20e6]] },
  { job: "one-group", about: "one key with 40 million values", expected: [["all", [40e6, triangle(40e6)]]] },
  { job: "hot-join", about: "a join with 18 million rows on one key", expected: [40e6, 3 * triangle(20e6)] },
  { job: "large-cache", about: "a cached partition of 1 GB", expected: [10e6, 1e9] },
  {
    job: "sort",
    about: "a sort of 2 GB",
    expected: SORTED_LINES,
    params: () => ({ input: recordsFile(SORTED_LINES), output: freshOutput() }),
  },
];

/** Jobs far larger than their workers. Fails if an answer is wrong or a worker outgrows its memory. */
export async function boundedMemory(names: string[]): Promise<void> {
  const rows = [];
  for (const { job, about, expected, params } of CASES.filter(({ job }) => names.length === 0 || names.includes(job))) {
    const given = params?.() ?? {};
    const { seconds, stdout, stderr, childrenMb } = await measure(
      lambentCommand(job, given, "--memory", String(MEMORY_MB)),
    );
    console.error(stderr);
    const answer = given.output ? String(await countSortedLines(given.output)) : stdout.trim();
    if (answer !== JSON.stringify(expected)) throw new Error(`${job} gave ${answer}, not ${JSON.stringify(expected)}.`);
    const peak = Math.round(Math.max(...childrenMb));
    if (peak > MEMORY_MB) process.exitCode = 1;
    rows.push({ [`with --memory ${MEMORY_MB}`]: about, seconds: seconds.toFixed(1), "largest worker (MB)": peak });
  }
  freshOutput();
  printTable(rows);
}
