import { readdirSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, extname, join, resolve, sep } from "node:path";
import { LambentError } from "../core/base/errors/lambent-error.ts";
import { DIST } from "./installation.ts";

const SOURCE = /^[^._].*(?<!\.(d|test|spec|config))\.[cm]?[jt]sx?$/;
const DEFAULT_EXPORT = /\bexport\s+default\b|\bexport\s*{[^}]*\bdefault\b|\bmodule\.exports\s*=/;

/** The built-in job. */
export const ES_SNAPSHOT_JOB = join(DIST, "es-snapshot.js");

/** The jobs that a service offers: a folder's, and the built-in one unless a file there has taken its name. */
export function servedJobFiles(folder: string): Map<string, string> {
  return new Map([[jobNameOf(ES_SNAPSHOT_JOB), ES_SNAPSHOT_JOB], ...jobFilesIn(folder)]);
}

export function jobNameOf(file: string): string {
  return basename(file, extname(file));
}

/** Where the jobs in a folder keep their state. It is made when one first does. */
export function stateHomeFor(jobsFolder: string): string {
  return resolve(process.env.LAMBENT_HOME || join(jobsFolder, ".lambent")).replaceAll(sep, "/");
}

export function stateHomeOf(jobFile: string): string {
  return stateHomeFor(dirname(jobFile));
}

/**
 * The job files directly in a folder, by name: the source files with a default export, less tests, configurations
 * and those that start with `_`. Nothing is run to find them.
 */
export function jobFilesIn(folder: string): Map<string, string> {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    throw new LambentError("usage", `There is no folder ${folder}. Name the one that holds your job files.`);
  }
  const files = new Map<string, string>();
  for (const name of readdirSync(folder)
    .filter((name) => SOURCE.test(name))
    .sort()) {
    const file = join(folder, name);
    if (!statSync(file, { throwIfNoEntry: false })?.isFile() || !DEFAULT_EXPORT.test(readFileSync(file, "utf8")))
      continue;
    const rival = files.get(jobNameOf(file));
    if (rival) throw new LambentError("usage", `${rival} and ${file} would have the same name. Rename one.`);
    files.set(jobNameOf(file), file);
  }
  return files;
}
