/* Looks at a table's `key=value` folders a level at a time, without listing the files in them. */

import { type Files, type Path, prefixOf } from "../base/ports/paths.ts";
import type { Store } from "../base/ports/store.ts";
import type { ScalarType } from "../base/schema/types.ts";
import { FOLDER_TYPES, isHidden, isMark } from "./names.ts";

/** A folder that holds only folders, which all have the same key. */
export interface FolderLevel {
  /** Such as `day=2026-01-31`. */
  names: string[];
  /** The keys of the files in which saves have kept the folders' types. */
  marks: string[];
}

/** Only some of the folders below a path. */
export interface FolderChoice {
  root: Path;
  /** Relative to the root, in order. */
  folders: string[];
  marks: string[];
  /** Of the columns that its levels give, from all the folders at those levels. */
  types: Record<string, ScalarType>;
}

const MOST_FOLDERS = 100_000;

/** Undefined for a folder that holds anything else, or the marks of a table format. */
export async function levelIn(folder: Path, files: Files): Promise<FolderLevel | undefined> {
  const [store, prefix] = [await files.store(folder), prefixOf(folder)];
  const found = folder.bucket === undefined ? await onDisk(store, prefix) : await inBucket(store, prefix);
  if (!found) return undefined;
  const marks = [...found.objects, ...found.folders].filter(isMark);
  const names = found.folders.filter((name) => !isHidden(name)).sort((a, b) => (`${a}/` < `${b}/` ? -1 : 1));
  const key = names[0]?.slice(0, names[0].indexOf("=") + 1) ?? "";
  const isLevel = key.length > 1 && names.every((name) => name.startsWith(key)) && found.objects.every(isHidden);
  return isLevel && marks.every((name) => name.startsWith(FOLDER_TYPES))
    ? { names, marks: marks.map((name) => prefix + name) }
    : undefined;
}

type Contents = Record<"objects" | "folders", string[]>;

async function onDisk(store: Store, prefix: string): Promise<Contents | undefined> {
  const found: Contents = { objects: [], folders: [] };
  if (await store.stat(prefix.slice(0, -1))) return undefined;
  for (const name of (await store.children(prefix)) ?? []) {
    const isFile = await store.stat(prefix + name);
    if (isFile && !isHidden(name)) return undefined;
    found[isFile ? "objects" : "folders"].push(name);
  }
  return found;
}

async function inBucket(store: Store, prefix: string): Promise<Contents | undefined> {
  const found: Contents = { objects: [], folders: [] };
  for (let token: string | undefined, first = true; first || token; first = false) {
    const page = await store.page?.({ prefix, delimited: true, token });
    if (!page || found.folders.length > MOST_FOLDERS) return undefined;
    found.objects.push(...page.objects.map(({ key }) => key.slice(prefix.length)).filter(Boolean));
    found.folders.push(...page.folders.map((key) => key.slice(prefix.length, -1)));
    if (!found.objects.every(isHidden)) return undefined;
    token = page.next;
  }
  return found;
}
