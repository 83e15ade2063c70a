import { statSync } from "node:fs";
import { ordersCsv, ordersParquet } from "./inputs.ts";
import { lambentCommand, measure, printTable } from "./measure.ts";

const MEMORY_MB = 256;
/** A worker's peak may grow by this much while its input grows tenfold. */
const ALLOWED_GROWTH = 1.25;

const CASES = [
  { job: "csv-scan", input: ordersCsv, rows: 2_000_000 },
  { job: "parquet-scan", input: ordersParquet, rows: 2_000_000 },
];

/** Scans a file and one ten times as large. Fails if an answer is wrong, or if a worker's memory follows the size. */
export async function flatScans(names: string[]): Promise<void> {
  const table = [];
  for (const { job, input, rows } of CASES.filter(({ job }) => names.length === 0 || names.includes(job))) {
    const peaks: number[] = [];
    for (const count of [rows, rows * 10]) {
      const file = input(count);
      const { seconds, stdout, mainMb, childrenMb } = await measure(
        lambentCommand(job, { input: file }, "--memory", String(MEMORY_MB)),
      );
      const [counted, ids] = JSON.parse(stdout);
      if (counted !== count || ids !== (count * (count - 1)) / 2) throw new Error(`${job} gave ${stdout}`);
      peaks.push(Math.round(Math.max(...childrenMb)));
      table.push({
        [`with --memory ${MEMORY_MB}`]: job,
        rows: count,
        "file (MB)": Math.round(statSync(file).size / 1e6),
        seconds: seconds.toFixed(1),
        "largest worker (MB)": peaks[peaks.length - 1],
        "coordinator (MB)": Math.round(mainMb),
      });
    }
    if (peaks[1] > Math.min(peaks[0] * ALLOWED_GROWTH, MEMORY_MB)) process.exitCode = 1;
  }
  printTable(table);
}
