import { expectVersion } from "../../base/codec/codec.ts";
import { toJson } from "../../base/codec/json.ts";
import { parseJson } from "../../files/formats/json/parse.ts";
import type { Json } from "./mapping/definition.ts";

export type Sample = [id: string, routing?: string];

/** What a build leaves in its snapshot's metadata, where `es-restore` can read it through the cluster. */
export interface Manifest {
  version: typeof VERSION;
  target: string;
  documents: number;
  /** The index's `creation_date`, which a restored copy keeps. Older manifests lack it. */
  created?: number;
  /** Left out if they do not fit. */
  aliases?: Json;
  samples: Sample[];
}

const VERSION = 1;
/** A snapshot's metadata may have 1,024 bytes. */
const ROOM = 1000;

/** With as many of the samples as there is room for. */
export function toMetadata({ target, documents, created, aliases, samples }: Omit<Manifest, "version">): Json {
  const fits = (manifest: Manifest): boolean => Buffer.byteLength(toJson(manifest)) <= ROOM;
  const manifest: Manifest = { version: VERSION, target, documents, created, samples: [] };
  if (fits({ ...manifest, aliases })) manifest.aliases = aliases;
  for (const sample of samples) {
    if (fits({ ...manifest, samples: [...manifest.samples, sample] })) manifest.samples.push(sample);
  }
  return { lambent: toJson(manifest) };
}

/** Undefined for a snapshot that something else made. */
export function manifestIn(metadata: Json | undefined): Manifest | undefined {
  if (typeof metadata?.lambent !== "string") return undefined;
  const manifest = parseJson(metadata.lambent) as Manifest;
  expectVersion("snapshot manifest", manifest.version, VERSION);
  return manifest;
}
