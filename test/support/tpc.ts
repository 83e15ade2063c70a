import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { expect, type TestContext } from "vitest";
import { CACHE, hasProgram, pythonPackage, TPC } from "../../scripts/python.ts";
import { sc } from "./files.ts";

export interface Tpc {
  folder: string;
  tables: string[];
  queries: string[];
}

/** The queries have the TPC's own licence, so they come from DuckDB's extensions and stay in the cache. */
export function tpc(context: TestContext, name: "tpch" | "tpcds", scale: number): Tpc {
  if (!hasProgram("python3")) context.skip("python3 is not on the PATH");
  const folder = join(CACHE, `${name}-${scale}`);
  if (!existsSync(folder)) {
    const [python, draft] = [join(pythonPackage(...TPC), "bin", "python"), `${folder}.${process.pid}`];
    execFileSync(python, ["-B", "test/support/writers/tpc.py", name, String(scale), draft], { stdio: "pipe" });
    // Another test file may have got there first.
    if (!existsSync(folder)) renameSync(draft, folder);
  }
  return { folder, ...JSON.parse(readFileSync(join(folder, "index.json"), "utf8")) };
}

/** Doubles that were summed in another order differ in their last digits. */
export function expectSameRows(rows: object[], expected: object[], label: string): void {
  const [ours, theirs] = [rows, expected].map((all) => all.map((row) => Object.values(row)));
  const isClose = (a: unknown, b: unknown) =>
    typeof a === "number" && typeof b === "number" && Math.abs(a - b) <= 1e-11 * Math.abs(b);
  const rounded = ours.map((row, r) => row.map((value, c) => (isClose(value, theirs[r]?.[c]) ? theirs[r][c] : value)));
  expect(rounded, label).toEqual(theirs);
}

export function answerOf({ folder }: Tpc, number: number): Promise<object[]> {
  return sc()
    .parquetFile(join(folder, "answers", `${number}.parquet`))
    .collect();
}
