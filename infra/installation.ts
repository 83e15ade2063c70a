import { rmSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";

/** One of Lambent's built files. SST bundles this module into the app's config, so its own place says nothing. */
export function built(name: string): string {
  return join(
    dirname(createRequire(join($cli.paths.root, "sst.config.ts")).resolve("lambent/package.json")),
    "dist",
    name,
  );
}

/** A path of this stage's own in SST's working folder, with nothing there yet. */
export function freshFolder(name: string): string {
  const folder = join($cli.paths.work, "lambent", $app.stage, name);
  rmSync(folder, { recursive: true, force: true });
  return folder;
}
