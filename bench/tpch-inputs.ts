/* Tables derived from TPC-H, written by programs that are on neither side of a comparison. */

import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, renameSync } from "node:fs";
import { join } from "node:path";
import { CACHE, PYARROW, pythonPackage } from "../scripts/python.ts";

function generated(name: string, ...flags: string[]): string {
  const folder = join(CACHE, "inputs", name);
  if (existsSync(folder)) return folder;
  mkdirSync(join(CACHE, "inputs"), { recursive: true });
  const program = join(pythonPackage("tpchgen-cli==4.0.0"), "bin", "tpchgen-cli");
  execFileSync(program, [...flags, "--output-dir", `${folder}.part`], { stdio: ["ignore", 2, 2] });
  renameSync(`${folder}.part`, folder);
  return folder;
}

/** A folder with a Parquet file for each table. */
export function tpchTables(scale: number): string {
  return generated(`tpch-${scale}`, "parquet", "-s", String(scale));
}

export function tpchOrdersCsv(scale: number): string {
  return join(generated(`tpch-orders-${scale}`, "csv", "-s", String(scale), "--tables", "orders"), "orders.csv");
}

export function tpchOrdersJson(scale: number): string {
  const [csv, json] = [tpchOrdersCsv(scale), tpchOrdersCsv(scale).replace(/csv$/, "json")];
  if (existsSync(json)) return json;
  const convert = `import sys, json, pyarrow.csv as csv
options = csv.ConvertOptions(column_types={"o_orderdate": "string"})
encode = json.JSONEncoder(separators=(",", ":")).encode
with open(sys.argv[2], "w") as out:
    for batch in csv.open_csv(sys.argv[1], convert_options=options):
        out.writelines(encode(row) + "\\n" for row in batch.to_pylist())`;
  execFileSync(join(pythonPackage(PYARROW), "bin", "python"), ["-c", convert, csv, `${json}.part`]);
  renameSync(`${json}.part`, json);
  return json;
}
