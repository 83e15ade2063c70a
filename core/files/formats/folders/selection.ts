import { basename, dirname } from "node:path/posix";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import { type Files, prefixOf } from "../../../base/ports/paths.ts";
import type { Schema } from "../../../base/schema/types.ts";
import type { Run } from "../../../engine/lineage/run.ts";
import type { Entry } from "../../archives/expansion.ts";
import { isArchive } from "../../archives/members.ts";
import { PACKED_NAME } from "../../compression/codecs.ts";
import type { InputFormat, Inputs } from "../../file-source.ts";
import type { InputFile, Listing } from "../../listing.ts";
import { FOLDER_TYPES, isHidden, isMark, sidecarTest } from "../../names.ts";
import { mergeTypes } from "../schema/widening.ts";
import { isManifest, listedByManifest, manifestIn } from "./manifests.ts";
import { readSavedTypes } from "./saved-types.ts";
import { tableIn } from "./table-formats.ts";

/* Which of the files that a path names hold its rows. */

export type FileKind = "text" | "json" | "csv" | "parquet" | "avro" | "xlsx";

const EXTENSIONS: Record<FileKind, RegExp> = {
  text: /(?!)/,
  json: /\.(json|jsonl|ndjson)$/i,
  csv: /\.(csv|tsv|tab|psv)$/i,
  parquet: /\.(parquet|parq)$/i,
  avro: /\.avro$/i,
  xlsx: /\.xls[xm]$/i,
};
const TABLE_MARK = /(?<=^|\/)(_delta_log\/.*|\.hoodie\/.*|metadata\/[^/]+\.metadata\.json)$/s;
/** A file of one of these is never empty. */
const BINARY: FileKind[] = ["parquet", "avro", "xlsx"];

export function kindByName(file: string): FileKind | undefined {
  return (Object.keys(EXTENSIONS) as FileKind[]).find((kind) => EXTENSIONS[kind].test(file.replace(PACKED_NAME, "")));
}

/** The part of an input format that chooses among the files of folders and archives. */
export function selectionFor(kind: FileKind): Required<Pick<InputFormat, "select" | "members">> {
  return {
    async select(listings, run) {
      const all: Inputs[] = [];
      for (const listing of listings) all.push(await select(listing, kind, run));
      const merged = (part: "folderTypes" | "columns"): Schema | undefined => agreed(all.map((each) => each[part]));
      return {
        files: all.flatMap(({ files }) => files),
        folderTypes: merged("folderTypes"),
        columns: merged("columns"),
      };
    },
    members: (entries, archive, named, log) => chooseMembers(entries, archive, named, kind, log),
  };
}

async function select(listing: Listing, kind: FileKind, run: Run): Promise<Inputs> {
  const { folder, files } = listing;
  const isTabular = kind === "csv" || kind === "parquet";
  if (!folder) {
    const listed = isTabular && isManifest(files[0]) && (await listedByManifest(files[0], run.files));
    return { files: listed || files };
  }
  const marks = [...listing.marks, ...(await marksAbove(listing, run.files))];
  const table = await tableIn(listing, marks, kind, run.files);
  const inventory = isTabular && manifestIn(files, run.files);
  if (inventory) return { files: (await listedByManifest(inventory, run.files)) ?? files };

  const where = run.files.show(folder);
  const found = table?.files ?? files;
  const kept = dropStrays(
    found,
    ({ key, root }) => key.slice(root),
    where,
    kind,
    (line) => run.log(line),
  );
  const passed = found.length > 0 ? "all of its files were skipped" : listing.hidden && hiddenRule(listing.hidden);
  if (kept.length === 0 && passed && !table) run.log(`Warning: ${where} gives no rows, as ${passed}.`);
  const saved = marks.filter((key) => basename(key).startsWith(FOLDER_TYPES));
  const savedTypes = await readSavedTypes(await run.files.store(folder), saved);
  return { ...table, files: kept, folderTypes: agreed([table?.folderTypes, ...savedTypes]) };
}

function hiddenRule(name: string): string {
  return `it holds only hidden names, such as ${name}. To read those, name them in the path`;
}

/** A path may lead into a table, to one of its `key=value` folders or to Iceberg's `data`. Its marks are further up. */
async function marksAbove({ folder }: Listing, files: Files): Promise<string[]> {
  if (!folder) return [];
  let top = folder.key;
  while (basename(top).includes("=")) top = dirname(top);
  const places = [
    ...(top === folder.key ? [] : [top]),
    ...(basename(top) === "data" ? [`${dirname(top)}/metadata`] : []),
  ];
  const store = await files.store(folder);
  const marks: string[] = [];
  for (const place of places) {
    const prefix = prefixOf({ key: place.replace(/^\.(\/|$)/, "") });
    // The job may be allowed to see the path and nothing above it.
    const names = await store.children(prefix).catch(() => undefined);
    marks.push(...(names ?? []).filter(isMark).map((name) => prefix + name));
  }
  return marks;
}

/** Leaves out the files that only describe others, and those of a binary format that are empty. */
function dropStrays<T extends InputFile | Entry>(
  all: T[],
  pathOf: (file: T) => string,
  where: string,
  kind: FileKind,
  log: (line: string) => void,
): T[] {
  const isSidecar = sidecarTest(all.map(pathOf));
  const skip = (files: T[], test: (file: T) => boolean, why: string): T[] => {
    const skipped = files.filter(test).map(pathOf);
    if (skipped.length > 0) log(`${where}: skipping ${some(skipped)}, ${why}.`);
    return skipped.length > 0 ? files.filter((file) => !test(file)) : files;
  };
  const data = skip(all, (file) => isSidecar(pathOf(file)), "which another program left beside the data");
  const isEmpty = (file: T): boolean =>
    file.size === 0 && (BINARY.includes(kind) || ("key" in file && isArchive(file)));
  return skip(data, isEmpty, "for being empty");
}

function chooseMembers(
  all: Entry[],
  archive: string,
  named: Entry[] | undefined,
  kind: FileKind,
  log: (line: string) => void,
): Entry[] {
  const entries = named ?? all;
  const tables = new Map(
    all.flatMap(({ path }) => (TABLE_MARK.test(path) ? [[path.replace(TABLE_MARK, ""), path]] : [])),
  );
  for (const [root, mark] of tables) {
    if (!entries.some(({ path }) => path.startsWith(root))) continue;
    const problem = `${archive} holds a Delta, Hudi or Iceberg table (${mark}), whose files are not its rows.`;
    throw new LambentError("input", `${problem} Unpack it first.`);
  }
  const shown = entries.filter(({ path }) => !path.split("/").some(isHidden));
  const visible = named && shown.length === 0 ? entries : shown;
  const data = dropStrays(visible, ({ path }) => path, archive, kind, log);
  // Data often comes with a README or a licence.
  const fits = ({ path }: Entry): boolean => kindByName(path) === kind;
  const others = named || !data.some(fits) ? [] : data.filter((entry) => !fits(entry)).map(({ path }) => path);
  if (others.length > 0)
    log(`${archive}: skipping ${some(others)}, by name. The path "${archive}/**" reads every file.`);
  if (data.length === 0) log(`Warning: ${archive} gives no rows, as it has no file that is not hidden or skipped.`);
  return others.length > 0 ? data.filter(fits) : data;
}

function some(names: string[]): string {
  return names.slice(0, 3).join(", ") + (names.length > 3 ? ` and ${names.length - 3} more` : "");
}

/** The columns of several schemas, less those on whose type they disagree. */
function agreed(schemas: (Schema | undefined)[]): Schema | undefined {
  const types = new Map<string, Schema[string] | undefined>();
  for (const [name, type] of schemas.flatMap((schema) => Object.entries(schema ?? {}))) {
    try {
      types.set(name, types.has(name) && !types.get(name) ? undefined : mergeTypes(types.get(name) ?? "null", type));
    } catch {
      types.set(name, undefined);
    }
  }
  return types.size > 0 ? (Object.fromEntries([...types].filter(([, type]) => type)) as Schema) : undefined;
}
