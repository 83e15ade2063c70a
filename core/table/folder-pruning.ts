/* Rules out a Parquet table's `key=value` folders by a query's WHERE, before anything below them is listed. */

import { inside, prefixOf } from "../base/ports/paths.ts";
import type { Schema } from "../base/schema/types.ts";
import { mapParallel } from "../base/streams/parallel.ts";
import { leafLayout } from "../engine/lineage/layout.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import type { Run } from "../engine/lineage/run.ts";
import { Stage } from "../engine/lineage/stage.ts";
import { folderValues } from "../files/folder-columns.ts";
import { type FolderChoice, type FolderLevel, levelIn } from "../files/folder-levels.ts";
import { inferFolderTypes } from "../files/formats/folders/folder-types.ts";
import { readSavedTypes } from "../files/formats/folders/saved-types.ts";
import type { InputFile } from "../files/listing.ts";
import type { ParquetFolder, ParquetTable } from "./file-schema.ts";
import { foldCase } from "./names.ts";
import type { SqlParams } from "./sql-params.ts";
import type { Verdict } from "./views/folders.ts";

/** A table that would be spared fewer files than this is listed whole, so that all its files say what its columns are. */
const LEAST_SPARED_FILES = 32;
/** Past this many, listing each folder's children takes more requests than listing all the files. */
const MOST_OPENED = 256;
const MOST_LEVELS = 8;

interface Pruned extends FolderChoice {
  /** Of the table's folders, about. */
  share: number;
}

/** One table of one query. */
export class FolderPruner {
  private readonly stage: Stage<Verdict>;
  private readonly read: (run: Run) => Promise<ParquetTable>;

  constructor(
    operation: Operation,
    query: string,
    params: SqlParams,
    name: string,
    private readonly folder: ParquetFolder,
  ) {
    this.stage = new Stage(operation, {
      role: "folders",
      perform: async (task) =>
        (await import("./views/folders.ts")).judgeFolders(
          query,
          params,
          name,
          task.split.data as Pick<ParquetTable, "files" | "folders">,
          task,
        ),
    });
    this.read = folder.within(operation, (run) => this.choose(run) as Promise<Pruned>);
  }

  /** The table with only the folders that the query can want. Undefined if all of it is to be listed. */
  async table(run: Run): Promise<ParquetTable | undefined> {
    const pruned = await this.choose(run);
    if (!pruned) return undefined;
    const table = await this.read(run).catch((error) => (error.code === "input" ? undefined : Promise.reject(error)));
    // A file's own column comes before its folder's.
    const areFolders = Object.keys(pruned.types).every(
      (key) => !table || Object.hasOwn(table.folders, key) || !Object.hasOwn(table.schema, key),
    );
    return table && areFolders && table.files.length * (1 / pruned.share - 1) >= LEAST_SPARED_FILES ? table : undefined;
  }

  private async choose(run: Run): Promise<Pruned | undefined> {
    const root = run.files.parse(this.folder.path);
    const levelAt = (path: string): Promise<FolderLevel | undefined> =>
      run.remember(`folders ${this.folder.id} ${path}`, () => levelIn(path ? inside(root, path) : root, run.files));
    const fileIn = (path: string): InputFile => ({
      ...inside(root, path, ""),
      root: prefixOf(root).length,
      size: 0,
      etag: "",
    });
    const leadsTo = async (path: string, keys: string[]): Promise<boolean> => {
      const [name] = (await levelAt(path))?.names ?? [];
      if (name === undefined || path.split("/").length > MOST_LEVELS) return false;
      const below = `${path}/${name}`;
      return keys.includes(foldCase(folderValues(fileIn(below)).at(-1)?.[0] ?? "")) || leadsTo(below, keys);
    };
    const pruned: Pruned = { root, folders: [""], marks: [], types: {}, share: 1 };
    for (let round = 0; round < MOST_LEVELS && pruned.folders.length <= MOST_OPENED; round++) {
      const levels = await mapParallel(pruned.folders, 32, levelAt);
      if (!levels.every((level) => level !== undefined)) break;
      const paths = levels.flatMap(({ names }, i) =>
        names.map((name) => (round > 0 ? `${pruned.folders[i]}/${name}` : name)),
      );
      pruned.marks.push(...levels.flatMap(({ marks }) => marks));
      const saved = await run.remember(
        `folder types ${this.stage.id} ${round}`,
        async (): Promise<Schema[]> => readSavedTypes(await run.files.store(root), pruned.marks),
      );
      // Saves that disagree on a type are settled by a whole listing.
      if (new Set(saved.map((types) => JSON.stringify(types))).size > 1) return undefined;
      const files = paths.map(fileIn);
      pruned.types = { ...inferFolderTypes(files, this.folder.types, saved[0]), ...pruned.types };
      const layout = leafLayout(-1, 1, 0, () => ({ files, folders: pruned.types }));
      const [
        {
          value: { kept, others },
        },
      ] = await run.tasks(this.stage, layout, { round: round || undefined });
      // Some file must say what the columns are.
      pruned.folders = (kept.length > 0 ? kept : [paths.length - 1]).map((position) => paths[position]);
      pruned.share *= pruned.folders.length / paths.length;
      if (others.length === 0 || !(await leadsTo(pruned.folders[0], others))) break;
    }
    return pruned.share < 1 ? pruned : undefined;
  }
}
