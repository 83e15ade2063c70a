import { homedir } from "node:os";
import { join, resolve } from "node:path";

/** Where this user's machine keeps one kind of thing that can be fetched or made again. */
export function cacheFolder(kind: "search" | "bytecode"): string {
  const { LAMBENT_CACHE, XDG_CACHE_HOME } = process.env;
  return resolve(LAMBENT_CACHE || join(XDG_CACHE_HOME || join(homedir(), ".cache"), "lambent"), kind);
}
