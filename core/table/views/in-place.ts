/* A local file that DuckDB reads just as it would read a copy is not copied. */

import { mkdirSync, symlinkSync } from "node:fs";
import { dirname } from "node:path";
import type { Task } from "../../engine/lineage/task.ts";
import { FileReader } from "../../files/file-reader.ts";
import type { Leaf } from "../../files/formats/parquet/fields.ts";
import { chunkOf, type Footer } from "../../files/formats/parquet/footer.ts";
import { kindOf } from "../../files/formats/parquet/kinds.ts";
import type { InputFile } from "../../files/listing.ts";
import { foldCase } from "../names.ts";
import type { StoredTable } from "../temp-table.ts";
import { FILE_NUMBER } from "./folders.ts";

/** DuckDB's name for a row's position in its file. */
export const ROW_NUMBER = "file_row_number";

/** Smaller files are copied in less time than it takes to start a DuckDB that may read them. */
const LEAST_BYTES = 256 * 1024;
/** `footerForSql` changes the marks of the other kinds. */
const PLAIN_KINDS = new Set(["integer", "boolean", "text", "date", "decimal", "float", "double", "timestamp"]);
const KNOWN_KINDS = new Set(["binary", "json", "uuid", "int96", "time"]);

/** The files of these tables that may be read in place. */
export function localFilesOf(tables: StoredTable[], { settings }: Task): string[] {
  const least = Math.min(LEAST_BYTES, settings["input.splitBytes"] ?? Infinity);
  return tables.flatMap(({ files }) =>
    files.flatMap(({ bucket, member, size, key }) => (bucket === undefined && !member && size >= least ? [key] : [])),
  );
}

/** Whether the file's own footer tells DuckDB nothing untrue of these columns, and nothing that it would choke on. */
export function hasPlainFooter({ fields, groups, metadata }: Footer, columns: string[]): boolean {
  const names = [...fields.keys(), ROW_NUMBER, FILE_NUMBER, ""].map(foldCase);
  if (new Set(names).size < names.length || metadata.some(({ key }) => key === "geo")) return false;
  // DuckDB works out the type of every column, also of those that it does not read.
  return [...fields].every(([name, { leaves, type, legacy }]) => {
    const isRead = columns.includes(name);
    const isKnown = ({ element }: Leaf): boolean =>
      isPlainLeaf(element) || (!isRead && KNOWN_KINDS.has(kindOf(element).name));
    if (legacy || !leaves.every(isKnown)) return false;
    if (!isRead) return true;
    const hasSureBounds = (group: Footer["groups"][number]): boolean => {
      const { min, max, min_value, max_value } = chunkOf(group, leaves[0].index).statistics ?? {};
      return (min === undefined || min_value !== undefined) && (max === undefined || max_value !== undefined);
    };
    return typeof type === "string" && groups.every(hasSureBounds);
  });
}

function isPlainLeaf(element: Leaf["element"]): boolean {
  const kind = kindOf(element);
  if (kind.name === "decimal") return kind.precision <= 38;
  if (kind.name === "integer" && element.logical_type && !element.converted_type) return false;
  return PLAIN_KINDS.has(kind.name) && !(kind.name === "timestamp" && kind.nanos === 1n && kind.utc);
}

/** Makes `path` another name for the file. False where the system does not allow that. */
export function link({ key }: InputFile, path: string): boolean {
  mkdirSync(dirname(path), { recursive: true });
  try {
    symlinkSync(key, path);
    return true;
  } catch {
    return false;
  }
}

/** DuckDB does not notice that a file has changed since it was listed. This throws if one has. */
export async function expectUnchanged(files: InputFile[], task: Task): Promise<void> {
  for (const file of files) await (await FileReader.open(file, task)).read(0, 1);
}
