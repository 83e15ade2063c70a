import { runJob } from "lambent";
import { expect, test } from "vitest";
import { jobFile } from "../support/temporary.ts";

test("a worker loads DuckDB only for a query", async () => {
  const job = jobFile(`
    const loaded = () => process.report.getReport().sharedObjects.some((path) => path.includes("duckdb"));
    sc.parallelize([{ n: 1 }], 1).registerTempTable("t");
    const query = sc.sql("SELECT n FROM t");
    return [await sc.range(0, 1).map(loaded).first(), await query.map(loaded).first()];`);
  expect(await runJob(job, { workers: 1 })).toEqual([false, true]);
});
