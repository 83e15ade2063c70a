import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { parquetMetadata } from "hyparquet";
import { unpack } from "../../core/base/codec/codec.ts";
import { sum } from "../../core/base/streams/numbers.ts";
import { describeDollars } from "../../core/engine/job/cost.ts";
import { RunningTask } from "../../core/engine/worker/running-task.ts";
import type { FileRange } from "../../core/files/splitting.ts";
import type { Fragment, Shuffled } from "../../core/table/partitioned/fragment.ts";
import { MAX_INVOCATIONS } from "../../functions/aws/environment.ts";
import { createTestContext } from "../../local/testing.ts";
import { printTable } from "../measure.ts";
import { tpchTables } from "../tpch-inputs.ts";
import { type QueryCosts, QueryTask, stageNameOf } from "./query-model.ts";
import { simulate } from "./simulate.ts";

const MEMORY_MB = 2048;
const TERABYTE = 1e12;
const QUERIES: [title: string, tables: string[], query: string][] = [
  [
    "Scan",
    ["lineitem"],
    "SELECT sum(l_extendedprice * l_discount) FROM lineitem WHERE l_quantity < 24 AND l_shipdate >= '1994-01-01'",
  ],
  [
    "Join",
    ["lineitem", "orders"],
    "SELECT max(o_totalprice - l_extendedprice) FROM lineitem JOIN orders ON l_orderkey = o_orderkey WHERE l_shipdate >= '1997-01-01'",
  ],
  [
    "Grouping",
    ["lineitem"],
    "SELECT l_orderkey, sum(l_quantity) AS total FROM lineitem GROUP BY 1 ORDER BY total DESC LIMIT 10",
  ],
];

/** Three queries over 1 TB of Parquet on a simulated cloud, with the costs of their tasks measured on this machine first. */
export async function simulatedQueries(): Promise<void> {
  const rows = [];
  const pathOf = (table: string): string => join(tpchTables(1), `${table}.parquet`);
  for (const [title, names, query] of QUERIES) {
    const paths = Object.fromEntries(names.map((name) => [name, pathOf(name)]));
    // The first run warms DuckDB and the disk's cache.
    await measureQuery(query, paths);
    const costs = await measureQuery(query, paths);
    const whole = sum(names.map((name) => statSync(paths[name]).size));
    const ran = await simulate({
      ...{ file: "bench/jobs/one-query.ts", workers: MAX_INVOCATIONS, memoryMb: MEMORY_MB },
      params: { query, tables: Object.fromEntries(names.map((name) => [name, `s3://bucket/in/${name}`])) },
      inputs: Object.fromEntries(names.map((name) => [`in/${name}`, (TERABYTE * statSync(paths[name]).size) / whole])),
      model: (message, machine, speed) => new QueryTask(message, machine, costs, speed).perform(),
    });
    for (const { output, tasks, startedAt, endedAt = NaN } of ran.stages)
      console.error(`${output}: ${tasks} tasks, ${((endedAt - startedAt) / 1000).toFixed(1)} s`);
    rows.push({
      "1 TB, simulated": title,
      "time (s)": ran.seconds.toFixed(0),
      tasks: ran.invokes,
      "S3 reads": ran.reads,
      "S3 writes": ran.writes,
      "503s": ran.slowDowns,
      Lambda: describeDollars(ran.cost.lambda),
      S3: describeDollars(ran.cost.s3),
      "in all": describeDollars(ran.cost.dollars),
      "coordinator, live (MB)": ran.liveMb.toFixed(0),
    });
  }
  printTable(rows);
}

/** Runs the query in this process, with relays and no broadcasts as at a terabyte, and watches each task. */
async function measureQuery(query: string, paths: Record<string, string>): Promise<QueryCosts> {
  const costs = { tables: {}, stages: [] } as unknown as QueryCosts;
  const seen = new Map<string, { ms: number; rowsIn: number; rowsOut: number[]; bytes: number }>();
  const { perform } = RunningTask.prototype;
  RunningTask.prototype.perform = async function (this: RunningTask) {
    const started = performance.now();
    const commit = await perform.call(this);
    const [ms, data] = [performance.now() - started, this.split.data as Fragment | FileRange[]];
    if ("sql" in data) {
      const source = stageNameOf(data);
      const stage = seen.get(source) ?? { ms: 0, rowsIn: 0, rowsOut: [], bytes: 0 };
      const { written = [] } = unpack<Shuffled>(commit.value);
      const rowsOut = [...stage.rowsOut, sum(written.map(({ rows }) => rows))];
      seen.set(source, {
        ms: stage.ms + ms,
        rowsIn: stage.rowsIn + this.measures.rowsIn,
        rowsOut,
        bytes: stage.bytes + (commit.block?.size ?? 0),
      });
      if ("form" in data.output) costs.answer = commit.value;
    } else if (Array.isArray(data) && "file" in data[0]) {
      const name = Object.keys(paths).find((each) => paths[each] === data[0].file.key) as string;
      costs.tables[name] = { footers: commit.value, ...layoutOf(paths[name]) };
    } else if (Array.isArray(data)) Object.assign(costs, { plan: commit.value, planMs: ms });
    return commit;
  };
  const sc = createTestContext({
    conf: {
      "sql.mode": "partitioned",
      "sql.broadcastBytes": 0,
      "shuffle.partitionBytes": "16m",
      "input.splitBytes": "128m",
      "shuffle.maxDirectReads": 1,
    },
  });
  for (const [name, path] of Object.entries(paths)) sc.parquetFile(path).registerTempTable(name);
  await sc
    .sql(query)
    .collect()
    .finally(() => Object.assign(RunningTask.prototype, { perform }));
  for (const [source, { ms, rowsIn, rowsOut, bytes }] of seen) {
    // A task that gives a handful of rows gives as few of any input.
    const isFixed = Math.max(...rowsOut) <= 10;
    const rowsOutPerRow = isFixed ? Math.max(...rowsOut) : sum(rowsOut) / rowsIn;
    costs.stages.push({
      source,
      msPerRow: rowsIn > 1000 ? ms / rowsIn : 0.05,
      isFixed,
      rowsOutPerRow,
      bytesPerRowOut: isFixed ? 0 : bytes / sum(rowsOut),
    });
  }
  return costs;
}

function layoutOf(path: string): Omit<QueryCosts["tables"][string], "footers"> {
  const bytes = readFileSync(path);
  const { row_groups: groups, num_rows: rows } = parquetMetadata(new Uint8Array(bytes.subarray(-(4 << 20))).buffer);
  const columns = groups[0].columns.map(({ meta_data: chunk }) => [
    chunk?.path_in_schema[0],
    Number(chunk?.total_compressed_size),
  ]);
  return {
    groupBytes: bytes.length / groups.length,
    groupRows: Number(rows) / groups.length,
    columnBytes: Object.fromEntries(columns),
  };
}
