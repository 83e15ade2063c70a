import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Run } from "../../engine/lineage/run.ts";
import type { FileReader } from "../file-reader.ts";
import { pathMatcher } from "../globs.ts";
import type { InputFile } from "../listing.ts";
import type { FileRange } from "../splitting.ts";
import { Survey } from "../survey.ts";
import { isArchive, membersOf } from "./members.ts";

/** A member, by its path and its position in the archive. */
export interface Entry {
  path: string;
  size: number;
  index: number;
}

/** Picks the members to read. `named` are those that the user's path chose, if it leads into the archive. */
export type MemberRule = (
  all: Entry[],
  archive: string,
  named: Entry[] | undefined,
  log: (line: string) => void,
) => Entry[];

/** Gives the coordinator's way to replace each archive with its members, which stay in the archive's partition. */
export function archiveExpander(
  operation: Operation,
  choose: MemberRule,
): (partitions: FileRange[][], run: Run) => Promise<FileRange[][]> {
  const survey = new Survey(operation, "archives", async (reader, { file }, task) => {
    const entries = await entriesOf(reader);
    const matches = file.only === undefined ? () => true : pathMatcher(file.only);
    const wanted = entries.filter(({ path }) => path === file.only || matches(path));
    if (wanted.length === 0 && file.only !== undefined) {
      const some = entries.slice(0, 10).map(({ path }) => path);
      throw new LambentError("input", `No file matches ${file.only} in ${reader.name}. It holds ${some.join(", ")}.`);
    }
    return choose(entries, reader.name, file.only === undefined ? undefined : wanted, task.log);
  });
  return async (partitions, run) => {
    const archives = partitions.map((ranges) => ranges.filter(({ file }) => isArchive(file)));
    const found = await survey.run(run, archives);
    if (found.size === 0) return partitions;
    const expand = (range: FileRange): FileRange[] =>
      found.get(range)?.map((entry) => ({ file: memberFile(range.file, entry), start: 0, end: entry.size })) ?? [range];
    return partitions.map((ranges) => ranges.flatMap(expand)).filter(({ length }) => length > 0);
  };
}

async function entriesOf(archive: FileReader): Promise<Entry[]> {
  // A file that was added to an archive again replaces its earlier self.
  const entries = new Map<string, Entry>();
  let index = 0;
  for await (const { name, size, sameAs } of membersOf(archive)) {
    const path = name.replace(/^(\.?\/)+/, "");
    entries.delete(path);
    entries.set(path, { path, size, index: sameAs ?? index });
    index++;
  }
  return [...entries.values()].sort((a, b) => a.index - b.index);
}

function memberFile(archive: InputFile, { path, size, index }: Entry): InputFile {
  const { bucket, key, etag, root = key.length + 1 } = archive;
  return { bucket, key: `${key}/${path}`, size, etag, root, member: { archive, index } };
}
