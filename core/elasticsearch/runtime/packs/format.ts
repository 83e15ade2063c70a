import type { Target } from "../targets.ts";

/*
 * A runtime pack is a Java runtime and a node's jars, for workers that have neither. It is stored as a record, which
 * lists its files, and under its hash the gzip of those files one after another.
 */

export const PACK_FORMAT = 1;
/** The folder of the store that holds them. Writing here is publishing code. */
export const PACKS = "runtimes/";

export interface PackRecord {
  version: number;
  target: Target;
  /** As Node names it. */
  arch: string;
  /** The SHA-256 of its contents. */
  hash: string;
  size: number;
  /** Below `java/` and `node/`. */
  files: [path: string, size: number, executable: boolean][];
}

export const contentsKey = (hash: string): string => `${PACKS}contents/${hash}`;

/** An engine can start only the launcher that it was built with, so each launcher has packs of its own. */
export function recordKey(name: string, arch: string, launcher: string): string {
  return `${PACKS}${launcher}/${arch}/${encodeURIComponent(name)}.json`;
}

export const lambdaArchitecture = (arch: string): string => (arch === "x64" ? "x86_64" : arch);
