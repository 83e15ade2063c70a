import { basename } from "node:path/posix";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import { type Files, type Path, prefixOf } from "../../../base/ports/paths.ts";
import type { Inputs } from "../../file-source.ts";
import type { Listing } from "../../listing.ts";
import type { FileKind } from "./selection.ts";

/* A table format keeps old and deleted rows in its folder, and says elsewhere which files count. */

/** A mark's key, with the table's folder as the first group. What lies in the second describes the table. */
const REFUSED: [mark: RegExp, name: string][] = [
  [/^(.*\/|)(metadata\/)[^/]+\.metadata\.json(\.gz)?$/s, "an Apache Iceberg table"],
  [/^(.*\/|)(\.hoodie)$/s, "an Apache Hudi table"],
  [/^(.*\/|)(manifest\/)manifest-list-[^/]+$/s, "an Apache Paimon table"],
  [/^(.*\/|)(_versions)$/s, "a Lance table"],
  [/^(.*\/|)(?:(?:delete_)?delta_\d[^/]*|[^/]+\/_orc_acid_version)$/s, "a transactional Hive table"],
  [/^(.*\/|)ducklake-[^/]+$/s, "a DuckLake table"],
];

/** The listing's files, with those of each table chosen by its log. Undefined if the marks show no table. */
export async function tableIn(
  listing: Listing,
  marks: string[],
  kind: FileKind,
  files: Files,
): Promise<Inputs | undefined> {
  const at = (prefix: string): Path => ({ bucket: listing.folder?.bucket, key: prefix.replace(/\/$/, "") });
  const reaches = (root: string): boolean => listing.files.some(({ key }) => key.startsWith(root));
  for (const [pattern, name] of REFUSED) {
    const tables = new Map(
      marks.map((mark) => pattern.exec(mark)).flatMap((match) => (match ? [[match[1], match[2]]] : [])),
    );
    for (const [root, own = "\0"] of tables) {
      const isData = (key: string): boolean => key.startsWith(root) && !key.startsWith(root + own);
      const isReal = name !== "a Lance table" || listing.files.some(({ key }) => key.endsWith(".lance"));
      if (!isReal || !listing.files.some(({ key }) => isData(key))) continue;
      const problem = `${files.show(at(root))} is ${name}, which Lambent cannot read. Its files may hold deleted and outdated rows.`;
      throw new LambentError("input", `${problem} Export it as Parquet with the program that wrote it.`);
    }
  }

  let inputs: Inputs | undefined;
  for (const mark of marks) {
    const name = basename(mark);
    const root = mark.slice(0, -name.length);
    const inside = listing.folder !== undefined && prefixOf(listing.folder).startsWith(root);
    if ((name !== "_delta_log" && name !== "_spark_metadata") || !(inside || reaches(root))) continue;
    const before: Inputs = inputs ?? { files: listing.files };
    if (name === "_spark_metadata") {
      const committed = await (await import("./stream-log.ts")).committedFiles(at(root), files);
      inputs = {
        ...before,
        files: before.files.filter(({ key }) => !key.startsWith(root) || committed.has(basename(key))),
      };
      continue;
    }
    if (kind !== "parquet") {
      throw new LambentError("input", `${files.show(at(root))} is a Delta table. Read it with sc.parquetFile.`);
    }
    const table = await (await import("../delta/table.ts")).deltaInputs(at(root), listing, files);
    inputs = {
      files: [...before.files.filter(({ key }) => !key.startsWith(root)), ...table.files],
      folderTypes: { ...before.folderTypes, ...table.folderTypes },
      columns: { ...before.columns, ...table.columns },
    };
  }
  return inputs;
}
