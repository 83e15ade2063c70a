import { expectArgument, expectPartitions } from "../base/errors/arguments.ts";
import type { Schema } from "../base/schema/types.ts";
import { type Batches, concat } from "../base/streams/flow.ts";
import { sum } from "../base/streams/numbers.ts";
import { type Layout, leafLayout } from "../engine/lineage/layout.ts";
import type { Lineage, Operation } from "../engine/lineage/lineage.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { Run } from "../engine/lineage/run.ts";
import { SourceNode } from "../engine/lineage/source-node.ts";
import type { ReadHints, Task } from "../engine/lineage/task.ts";
import type { Settings } from "../engine/planning/settings.ts";
import { archiveExpander, type MemberRule } from "./archives/expansion.ts";
import { isArchive } from "./archives/members.ts";
import { FileReader } from "./file-reader.ts";
import type { FolderChoice } from "./folder-levels.ts";
import { type InputFile, type Listing, listChoice, listerFor, listPatterns } from "./listing.ts";
import { type FileRange, splitFiles, thin, worthThinning } from "./splitting.ts";

/** A file, a folder, a glob, a comma-separated list of those, or an array of any of these. */
export type InputPaths = string | readonly string[];

/** The ranges of each partition, and what a format found out that all of them must be read by. */
export interface Planned<Plan> {
  partitions: FileRange[][];
  plan: Plan;
}

/** The files to read, and what was found beside them. */
export interface Inputs {
  files: InputFile[];
  /** The types of the columns that folders give, as far as whoever wrote them said. */
  folderTypes?: Schema;
  /** All the columns, of a table that has a schema of its own. */
  columns?: Schema;
}

/** On the coordinator: gives the only folders to list. */
export type FolderChooser = (run: Run) => Promise<FolderChoice>;

/** How to read one kind of file. */
export interface InputFormat<Plan = undefined> {
  /** The options that shape its rows, for the fingerprint. */
  traits?: unknown[];
  /** On the coordinator. Left out, every file that was listed is read. */
  select?(listings: Listing[], run: Run): Promise<Inputs>;
  chooseFolders?: FolderChooser;
  /** Left out, an archive is a file like any other. */
  members?: MemberRule;
  /** Whether reading can start in the middle of this file. */
  splittable(file: InputFile): boolean;
  /** The most that one task should read, if the user has not said and the usual size is not the best. */
  splitBytes?(settings: Settings): number;
  /** Its ranges may not be cut any further, as they would be for a quick sample. */
  rigid?: boolean;
  /** On the coordinator. It may look through the files with a `Survey`, and move the ends of ranges. */
  plan?(partitions: FileRange[][], run: Run, inputs: Inputs): Promise<Planned<Plan>>;
  /** The records that start from byte `start` up to `end`. */
  read(reader: FileReader, range: FileRange, task: Task, hints: ReadHints, plan: Plan): Promise<Batches<unknown>>;
}

export type FileSource<Plan> = Node & {
  listed(run: Run): Promise<Inputs>;
  planned(run: Run): Promise<Planned<Plan>>;
};

const knownFiles = new WeakMap<Lineage, Map<string, InputFile>>();

/** By path, the files that a driver has been given by a listing. A reader takes those as they were then. */
export function knownFilesOf(lineage: Lineage): Map<string, InputFile> {
  const known = knownFiles.get(lineage) ?? new Map();
  knownFiles.set(lineage, known);
  return known;
}

/** The size of the files that a dataset is made from. Nothing is read or computed. */
export async function inputBytesOf(node: Node, run: Run): Promise<number> {
  const sources = [...node.ancestry()].filter((each): each is FileSource<unknown> => "listed" in each);
  const inputs = await Promise.all(sources.map((source) => source.listed(run)));
  return sum(inputs.flatMap(({ files }) => files).map(({ size }) => size));
}

export function fileSource<Plan>(
  operation: Operation,
  paths: InputPaths,
  format: InputFormat<Plan>,
  atLeast?: number,
): FileSource<Plan> {
  const patterns = [paths].flat();
  const valid = patterns.every((pattern) => typeof pattern === "string" && pattern.trim() !== "");
  expectArgument(valid, operation.name, "a path", paths);
  if (atLeast !== undefined) expectPartitions(operation.name, atLeast);

  const known = patterns.map((pattern) => knownFilesOf(operation.lineage).get(pattern));
  const listed = async (run: Run): Promise<Inputs> => {
    if (known.length > 0 && known.every((file) => file !== undefined)) return { files: known };
    const choice = await format.chooseFolders?.(run);
    return run.remember(`files ${node.id}`, async () => {
      const lister = listerFor(run, `page of files ${node.id}`);
      const listings = choice ? [await listChoice(lister, choice)] : await listPatterns(lister, patterns);
      const inputs = (await format.select?.(listings, run)) ?? { files: listings.flatMap(({ files }) => files) };
      return choice ? { ...inputs, folderTypes: { ...inputs.folderTypes, ...choice.types } } : inputs;
    });
  };
  const expand = format.members && archiveExpander(operation, format.members);
  const splittable = (file: InputFile): boolean =>
    !file.member && !(expand && isArchive(file)) && format.splittable(file);
  const planned = async (run: Run): Promise<Planned<Plan>> => {
    const most = run.settings["input.splitBytes"] ?? format.splitBytes?.(run.settings);
    const settings = { ...run.settings, "input.splitBytes": most };
    const inputs = await listed(run);
    const cut = splitFiles(inputs.files, splittable, settings, atLeast);
    const partitions = (await expand?.(cut, run)) ?? cut;
    return format.plan?.(partitions, run, inputs) ?? { partitions, plan: undefined as Plan };
  };
  const node: Node = new SourceNode<{ ranges: FileRange[]; plan: Plan }>(operation, {
    detail: patterns.length > 3 ? `${patterns.slice(0, 3).join(", ")}, …` : patterns.join(", "),
    traits: [patterns, atLeast, ...(format.traits ?? [])],
    async layout(run, id): Promise<Layout> {
      const { partitions, plan } = await planned(run);
      const all = partitions.flat();
      const bytes = sum(all.map(({ start, end }) => end - start));
      const layoutOf = (cut: (range: FileRange, partition: number) => FileRange[]): Layout =>
        leafLayout(id, partitions.length, bytes, (index) => ({
          ranges: partitions[index].flatMap((range) => cut(range, index)),
          plan,
        }));
      const thins = !format.rigid && all.every(({ file }) => splittable(file)) && all.some(worthThinning);
      return { ...layoutOf((range) => [range]), thinned: thins ? layoutOf(thin) : undefined };
    },
    read({ data: { ranges, plan } }, task, hints) {
      const open = FileReader.opener(ranges, task);
      const openers = ranges.map((range) => async () => format.read(await open(range), range, task, hints, plan));
      return concat(openers, hints.sync ?? false);
    },
  });
  return Object.assign(node, { listed, planned });
}
