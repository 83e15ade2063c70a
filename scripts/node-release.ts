import { execFileSync } from "node:child_process";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { installOnce } from "./install-once.ts";
import { CACHE } from "./python.ts";

/** Installs a release of Node from the binary packages behind npm's `node`, and answers the folder of its program. */
export function nodeRelease(version: string): string {
  const name = `node-${process.platform === "darwin" && process.arch === "arm64" ? "bin-" : ""}${process.platform}-${process.arch}`;
  const folder = join(CACHE, "node", version);
  installOnce(folder, `Node ${version}`, () => {
    mkdirSync(folder, { recursive: true });
    const flags = ["--no-save", "--ignore-scripts", "--no-audit", "--no-fund", "--loglevel=error"];
    execFileSync("npm", ["install", "--prefix", folder, ...flags, `${name}@${version}`], { stdio: ["ignore", 2, 2] });
  });
  return join(folder, "node_modules", name, "bin");
}
