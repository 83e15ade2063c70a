import { isRecord } from "../../base/codec/fields.ts";
import { expectArgument } from "../../base/errors/arguments.ts";
import { SAVE_MODES, type SaveMode } from "../../files/destination.ts";
import { checkChoice, type DistributionKind } from "../runtime/targets.ts";

export interface EsSnapshotOptions {
  /** The name of the index. `{now}` in it becomes the time in UTC, as `20300131-235959`. */
  index: string;
  /** Left out, it is the mapping's `number_of_shards`, or 1. */
  shards?: number;
  /** A create-index body, an index template or a mapping: the path of a JSON file, or the object itself. */
  mapping?: string | object;
  /** Which type of an old, typed mapping to use. */
  type?: string;
  /** The field that holds each document's id. Without it a pair's key is its id, and other rows get generated ones. */
  idField?: string;
  /** The field whose value chooses each document's shard, in place of its id. */
  routingField?: string;
  /** The name of the snapshot, which may hold `{now}` too. The default is the index's. */
  snapshot?: string;
  /** What builds it, which must be no newer than the cluster. The default is `"elasticsearch@9.5.3"`. */
  target?: string;
  /** `"full"` downloads the vendor's archive of the target, with all its modules and its JDK. */
  distribution?: DistributionKind;
  /** An unpacked distribution to build with, for its modules and plugins. */
  esHome?: string;
  /** A folder to write rejected documents to. Without it, one fails the job. */
  rejects?: string | { folder: string; mode?: SaveMode };
}

/** What a build has added to its repository. */
export interface EsSnapshot {
  repository: string;
  snapshot: string;
  /** The snapshot's own. A name may be used again, and this never is. */
  uuid: string;
  index: string;
  target: string;
  shards: number;
  documents: number;
  /** Rows that a later one with the same id replaced. */
  duplicates: number;
  rejected: number;
  bytes: number;
}

/** Checked, with the names as they will be. */
export type Build = Omit<EsSnapshotOptions, "rejects"> & {
  repository: string;
  snapshot: string;
  rejects?: { folder: string; mode?: SaveMode };
};

export const SNAPSHOT_OPTIONS = [
  "index",
  "shards",
  "mapping",
  "type",
  "idField",
  "routingField",
  "snapshot",
  "target",
  "distribution",
  "esHome",
  "rejects",
] as const;

/** Elasticsearch's own limit. */
export const MAX_SHARDS = 1024;
const NAME = /^(?![-_+]|\.\.?$)[^\\/*?"<>|,#:\s\p{Lu}]+$/u;

export function toBuild(operator: string, repository: string, options: EsSnapshotOptions, now: Date): Build {
  const isText = (value: unknown): boolean => typeof value === "string" && value.trim() !== "";
  const { shards = 1, mapping = {} } = options;
  expectArgument(isText(repository), operator, "the path of a repository", repository);
  const fits = Number.isInteger(shards) && shards >= 1 && shards <= MAX_SHARDS;
  expectArgument(fits, operator, `shards to be from 1 to ${MAX_SHARDS}`, shards);
  expectArgument(isText(mapping) || isRecord(mapping), operator, "mapping to be a path or an object", mapping);
  for (const name of ["type", "idField", "routingField", "target", "esHome"] as const) {
    expectArgument(options[name] === undefined || isText(options[name]), operator, `${name} to be text`, options[name]);
  }
  checkChoice(options);
  const rejects = typeof options.rejects === "string" ? { folder: options.rejects } : options.rejects;
  const isFolder = rejects === undefined || (isText(rejects?.folder) && SAVE_MODES.includes(rejects.mode ?? "error"));
  expectArgument(isFolder, operator, "rejects to be a folder, or { folder, mode }", options.rejects);

  const stamp = now.toISOString().slice(0, 19).replace(/[-:]/g, "").replace("T", "-");
  const stamped = (text: string): string => text.replaceAll("{now}", stamp);
  const [index, snapshot] = [options.index, options.snapshot ?? options.index].map((given, i) => {
    const name = typeof given === "string" ? stamped(given) : "";
    const expected = `${i === 0 ? "index" : "snapshot"} to be a name in lower case, with no space or any of \\/*?"<>|,#: and no -, _ or + first`;
    expectArgument(NAME.test(name) && Buffer.byteLength(name) <= 255, operator, expected, given);
    return name;
  });
  return {
    ...options,
    repository,
    index,
    snapshot,
    rejects: rejects && { ...rejects, folder: stamped(rejects.folder) },
  };
}
