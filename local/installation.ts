import { readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const here = dirname(fileURLToPath(import.meta.url));

/** The built files. This module runs from among them, or from its source in tests. */
export const DIST = basename(here) === "dist" ? here : join(here, "../dist");
export const ENGINE_FILE = join(DIST, "engine.cjs");

/** What the build recorded. */
export function buildInfo(): { version: string; engine: string } {
  return JSON.parse(readFileSync(join(DIST, "build.json"), "utf8"));
}
