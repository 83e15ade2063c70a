/*
 * A save's files appear one by one, and those of a run that took new files may be taken back. Until they are there for
 * good, a mark beside them keeps `newFiles` off them.
 */

import { basename, dirname } from "node:path/posix";
import { LambentError } from "../base/errors/lambent-error.ts";
import { type Files, type Path, prefixOf } from "../base/ports/paths.ts";
import { mapParallel } from "../base/streams/parallel.ts";
import type { Lineage } from "../engine/lineage/lineage.ts";
import type { Run } from "../engine/lineage/run.ts";
import { isHidden } from "./names.ts";

/** The start of the mark's name. The rest is what follows the number in the names of the save's files. */
export const UNPUBLISHED = "_lambent_unpublished";
const PART = /^part-\d{5,}(-[\da-f]{12})?(?:\.|$)/;

/** Is told of an append before any of its files appears. It removes the mark itself, when the run has succeeded. */
export type AppendWatcher = (
  run: Run,
  append: { folder: Path; keys: string[]; mark: string; staging: string },
) => Promise<void>;

const watchers = new WeakMap<Lineage, AppendWatcher>();

export function watchAppends(lineage: Lineage, watcher: AppendWatcher): void {
  watchers.set(lineage, watcher);
}

export function appendWatcherOf(lineage: Lineage): AppendWatcher | undefined {
  return watchers.get(lineage);
}

/** Call it after the files were listed. One of a save that has been taken back since is left out too. */
export async function withoutUnpublished<File extends Path>(all: File[], files: Files): Promise<File[]> {
  const saves = new Map<string, File[]>();
  for (const file of all) {
    const [isPart, tag = ""] = PART.exec(basename(file.key)) ?? [];
    const save = isPart && JSON.stringify([file.bucket, dirname(file.key), tag]);
    if (save)
      saves
        .set(save, saves.get(save) ?? [])
        .get(save)
        ?.push(file);
  }
  const marks = new Map<string, Promise<unknown>>();
  const hidden = await mapParallel([...saves.values()], 32, async (parts) => {
    const [{ bucket, key }, store] = [parts[0], await files.store(parts[0])];
    const name = UNPUBLISHED + (PART.exec(basename(key))?.[1] ?? "");
    // The save's own folder is this one, or one above its key=value folders.
    for (let folder = dirname(key); ; folder = dirname(folder)) {
      const mark = folder === "." ? name : prefixOf({ key: folder }) + name;
      // The job may be allowed to see its path and nothing above it.
      const isMarked =
        marks.get(`${bucket}/${mark}`) ??
        store
          .stat(mark)
          .catch((error) =>
            folder === dirname(key) || !/access was denied/.test(error.message) ? Promise.reject(error) : undefined,
          );
      marks.set(`${bucket}/${mark}`, isMarked);
      if (await isMarked) return parts;
      if (!basename(folder).includes("=")) break;
    }
    return (await store.stat(key)) ? [] : parts;
  });
  const left = new Set(hidden.flat());
  return all.filter((file) => !left.has(file));
}

/** Whether a file that appears at `path` is a reason to start the job that watches `watched`. */
export function isArrival(path: Path, watched: Path): boolean {
  const prefix = prefixOf(watched);
  if (path.bucket !== watched.bucket || !path.key.startsWith(prefix)) return false;
  // A save writes _SUCCESS last, when its files have ceased to be hidden.
  return !path.key
    .slice(prefix.length)
    .split("/")
    .some((name) => isHidden(name) && name !== "_SUCCESS");
}

/** Throws if saving to `folder` would start this job again, or one that has led to it. */
export function expectNoLoop(folder: Path, { watched }: Lineage, { files }: Run): void {
  for (const { job, path } of watched) {
    const trigger = path.includes("://") || folder.bucket === undefined ? files.parse(path) : undefined;
    if (!trigger || !isArrival({ ...folder, key: `${prefixOf(folder)}part` }, trigger)) continue;
    const problem = `Saving to ${files.show(folder)} would start ${job} again, and so on without end: files under ${path} trigger it.`;
    throw new LambentError("invalid", `${problem} Save to a folder outside that one.`);
  }
}
