import { basename, dirname } from "node:path/posix";
import { prefixOf } from "../base/ports/paths.ts";
import type { Store } from "../base/ports/store.ts";

const TABLES = new Map([
  ["_delta_log", "a Delta table"],
  [".hoodie", "an Apache Hudi table"],
  ["_spark_metadata", "the output of a Spark stream"],
]);

/** The table with a log that the folder is, or is a part of: its kind, with the article. */
export async function tableAt(store: Store, folder: string): Promise<string | undefined> {
  // The job may be allowed to see the folder and nothing above it.
  const namesIn = async (key: string): Promise<string[]> =>
    (await store.children(prefixOf({ key: key.replace(/^\.(\/|$)/, "") })).catch(() => undefined)) ?? [];
  let top = folder;
  while (basename(top).includes("=")) top = dirname(top);
  const names = await namesIn(top);
  const marked = names.map((name) => TABLES.get(name)).find(Boolean);
  const root = names.includes("metadata") ? top : basename(top) === "data" ? dirname(top) : undefined;
  if (marked || root === undefined) return marked;
  const isIceberg = (await namesIn(`${root}/metadata`)).some((name) => /\.metadata\.json(\.gz)?$/.test(name));
  return isIceberg ? "an Apache Iceberg table" : undefined;
}
