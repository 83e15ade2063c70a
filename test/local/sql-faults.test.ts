import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bundleJob } from "../../local/bundler.ts";
import { holdClockForDuckDb } from "../simulation/duckdb-calls.ts";
import { World } from "../simulation/world.ts";
import { jobFile } from "../support/temporary.ts";
import { tpc } from "../support/tpc.ts";

holdClockForDuckDb();

const SEEDS = Number(process.env.SQL_FAULT_SEEDS ?? 12);

test("partitioned queries give the same rows, to the last bit, under any faults", {
  timeout: 900_000,
}, async (context) => {
  const { folder, queries } = tpc(context, "tpch", 0.01);
  const tables = ["customer", "orders", "lineitem"];
  const files = Object.fromEntries(tables.map((name) => [`in/${name}`, readFileSync(join(folder, `${name}.parquet`))]));
  const bundle = await bundleJob(
    jobFile(`
      for (const name of ${JSON.stringify(tables)}) sc.parquetFile("s3://bucket/in/" + name).registerTempTable(name);
      const sorted = sc.sql("SELECT o_custkey, sum(sqrt(o_totalprice)) AS root FROM orders GROUP BY 1 ORDER BY 2");
      await sorted.saveAsCsvFile("s3://bucket/out");
      return [await sc.sql(${JSON.stringify(queries[2])}).collect(), await sorted.take(3)];`),
  );
  const conf = { "sql.mode": "partitioned", "sql.broadcastBytes": "8k" };
  const expected = await new World({ bundle, files, conf }).run();
  expect(expected).toMatchObject({ state: "succeeded", violations: [], result: [{ length: 10 }, { length: 3 }] });
  const faults = new Set<string>();
  for (let seed = 1; seed <= SEEDS; seed++) {
    const world = new World({ bundle, files, conf, seed });
    expect.soft(await world.run(), `seed ${seed}, with ${[...world.dice.struck.keys()].join(", ")}`).toEqual(expected);
    for (const fault of world.dice.struck.keys()) faults.add(fault);
  }
  expect([...faults]).toEqual(
    expect.arrayContaining(["block corrupt at rest", "coordinator dies", "worker dies midway"]),
  );
});
