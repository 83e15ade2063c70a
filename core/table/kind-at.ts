import { inside } from "../base/ports/paths.ts";
import type { Run } from "../engine/lineage/run.ts";
import { isArchive } from "../files/archives/members.ts";
import { levelIn } from "../files/folder-levels.ts";
import { type FileKind, kindByName } from "../files/formats/folders/selection.ts";
import { listerFor, listPatterns } from "../files/listing.ts";
import { sidecarTest } from "../files/names.ts";

export type TableKind = Exclude<FileKind, "text">;

const OPENINGS: [RegExp, TableKind][] = [
  [/^PAR1/, "parquet"],
  [/^Obj./s, "avro"],
  [/^(\xef\xbb\xbf)?\s*[[{]/, "json"],
];

/** The format of the largest file at a path, by its name or else by its first bytes. Undefined if neither tells. */
export async function kindAt(path: string, run: Run): Promise<TableKind | undefined> {
  const { files } = run;
  let folder = files.parse(path);
  let pattern = path;
  // One of a table's folders is enough.
  for (let level = await levelIn(folder, files); level; level = await levelIn(folder, files)) {
    folder = inside(folder, level.names[level.names.length - 1]);
    pattern = files.url(folder);
  }
  const found = (await listPatterns(listerFor(run, `page of kinds ${path}`), [pattern])).flatMap((each) => each.files);
  const isSidecar = sidecarTest(found.map(({ key }) => key));
  const data = found.filter(({ key }) => !isSidecar(key));
  const named = data.filter(({ key, only }) => kindByName(only ?? key));
  const [file] = (named.length > 0 ? named : data).sort((a, b) => b.size - a.size);
  if (named.length > 0) return kindByName(file.only ?? file.key) as TableKind;
  if (!file || isArchive(file)) return undefined;
  const opening = Buffer.from(
    (await (await files.store(file)).read(file.key, 0, Math.min(file.size, 256))) ?? [],
  ).toString("latin1");
  const isText = !opening.includes("\0") && /[,;|\t]/.test(opening);
  return OPENINGS.find(([start]) => start.test(opening))?.[1] ?? (isText ? "csv" : undefined);
}
