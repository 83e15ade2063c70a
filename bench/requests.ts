import { costOf } from "../core/engine/job/cost.ts";
import { runLocally } from "../local/local-run.ts";
import { expectSuccess } from "../local/run-job.ts";
import { printTable } from "./measure.ts";

/** Counts the store requests of a 1,000 x 1,000 shuffle, with one level and with two. */
export async function shuffleRequests(): Promise<void> {
  const rows = [];
  for (const [levels, conf] of [
    ["two levels", {}],
    ["one level", { "shuffle.maxDirectReads": 2 ** 31 }],
  ] as const) {
    const { value, spec, status } = expectSuccess(
      await runLocally("bench/jobs/wide-shuffle.ts", { workers: 2, conf }, {}),
    );
    if (value !== 499_999_500_000) throw new Error(`The wide shuffle summed to ${value}.`);
    const { reads, writes, invokes } = status.usage;
    const dollars = costOf(status.usage, spec.settings).s3.toFixed(3);
    rows.push({ "1,000 x 1,000": levels, tasks: invokes, reads, writes, "at S3's prices ($)": dollars });
  }
  printTable(rows);
}
