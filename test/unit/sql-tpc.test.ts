import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { TableFiles } from "../../core/table/views/table-files.ts";
import { sc, withLog } from "../support/files.ts";
import { answerOf, expectSameRows, tpc } from "../support/tpc.ts";

const BROADCAST_BYTES = 96 << 10;
const MODES = {
  single: { "sql.mode": "single" },
  "partitioned, with broadcasts": { "sql.mode": "partitioned", "sql.broadcastBytes": BROADCAST_BYTES },
  "partitioned, with none": { "sql.mode": "partitioned", "sql.broadcastBytes": 0 },
};

/** Gives the names of the large tables of which some task has had every byte. */
function watchWholeReads(): Set<string> {
  const [read, { prepare }] = [new Set<string>(), TableFiles.prototype];
  const spy = vi.spyOn(TableFiles.prototype, "prepare").mockImplementation(function (...given) {
    const { name, files, ranges } = this.table;
    const size = files[0]?.size ?? 0;
    if (size > BROADCAST_BYTES && (!ranges || ranges[0].end - ranges[0].start === size)) read.add(name);
    return prepare.apply(this, given);
  });
  onTestFinished(() => spy.mockRestore());
  return read;
}

describe.each([
  ["tpch", 0.01, 22],
  ["tpcds", 0.02, 99],
] as const)("%s", (name, scale, count) => {
  test.for(Object.keys(MODES))("gives plain DuckDB's answers: %s", { timeout: 600_000 }, async (mode, context) => {
    const set = tpc(context, name, scale);
    expect(set.queries).toHaveLength(count);
    const [job, readWhole] = [sc({ conf: MODES[mode] }), watchWholeReads()];
    for (const table of set.tables) job.parquetFile(join(set.folder, `${table}.parquet`)).registerTempTable(table);
    for (const [i, query] of set.queries.entries()) {
      const [rows, log] = await withLog(() => job.sql(query).collect());
      expectSameRows(rows, await answerOf(set, i + 1), `query ${i + 1}`);
      expect(log, `query ${i + 1}`).not.toMatch(/the whole query|the SELECT that/);
    }
    expect(readWhole.size > 0).toBe(mode === "single");
  });
});
