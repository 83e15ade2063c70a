import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Product } from "../runtime/targets.ts";

/** A repository's `index-N` file, as far as stitching reads it. All else in it is kept as it is. */
export interface Catalogue {
  snapshots: { name: string; uuid: string; version?: string; index_metadata_lookup?: Record<string, string> }[];
  indices: Record<string, { id: string; shard_generations?: (string | null)[] }>;
  index_metadata_identifiers?: Record<string, string>;
}

/** What is to be added to a repository. */
export interface Newcomer {
  index: string;
  snapshot: string;
}

const CATALOGUE_NAME = /^index-(\d+)$/;

/** The N of the newest `index-N` among a repository's files, or -1. */
export function latestGeneration(names: readonly string[]): number {
  return names.reduce((latest, name) => Math.max(latest, Number(CATALOGUE_NAME.exec(name)?.[1] ?? -1)), -1);
}

/** `file` is for messages. */
export function parseCatalogue(bytes: Uint8Array, file: string): Catalogue {
  try {
    const catalogue = JSON.parse(Buffer.from(bytes).toString());
    if (Array.isArray(catalogue.snapshots) && typeof catalogue.indices === "object") return catalogue;
  } catch {
    // Reported below.
  }
  throw new LambentError("output", `${file} is not the catalogue of a snapshot repository. Choose another path.`);
}

/** Why the newcomer cannot join the catalogue, if it cannot. */
export function obstacle({ snapshots, indices }: Catalogue, newcomer: Newcomer, product?: Product): string | undefined {
  const { index, snapshot } = newcomer;
  const isOpenSearch = product === "opensearch";
  if (Object.hasOwn(indices, index)) {
    const remedy = "Give each build a name of its own, as with {now}, and point an alias at the newest";
    return `already holds an index named ${index}. ${remedy}`;
  }
  if (snapshots.some(({ name }) => name === snapshot)) {
    return `already holds a snapshot named ${snapshot}. Choose another name`;
  }
  const old = snapshots.find((each) => !each.index_metadata_lookup);
  if (old && Object.keys(indices).length > 0) {
    return `holds the snapshot ${old.name}, in the format from before Elasticsearch 7.9. Use a new repository`;
  }
  // No Elasticsearch as old as 3.x is left by now.
  if (product && snapshots.some(({ version = "" }) => /^[1-3]\./.test(version) !== isOpenSearch)) {
    return `holds snapshots of ${isOpenSearch ? "Elasticsearch" : "OpenSearch"}, and the two do not mix. Use another repository`;
  }
  return undefined;
}

/** The repository keeps its own identity and format version. */
export function joined(existing: Catalogue, added: Catalogue): Catalogue {
  return {
    ...existing,
    snapshots: [...existing.snapshots, ...added.snapshots],
    indices: { ...existing.indices, ...added.indices },
    index_metadata_identifiers: { ...existing.index_metadata_identifiers, ...added.index_metadata_identifiers },
  };
}
