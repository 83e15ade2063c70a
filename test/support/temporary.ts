import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { onTestFinished } from "vitest";

export type FileContents = Record<string, string | Uint8Array>;

/** A local folder with these files in it, removed when the test ends. */
export function temporaryFolder(files: FileContents = {}): string {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "test-lambent-")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** A job file whose `run(sc, params)` has this body. `top` goes on line 1 after the import, so the body starts on line 3. */
export function jobFile(body: string, top = "", beside: FileContents = {}): string {
  const source = `import { defineJob, z } from "lambent"; ${top}\nexport default defineJob({ async run(sc, params) {\n${body.replace(/^\n/, "")}\n} });\n`;
  return join(temporaryFolder({ ...beside, "job.ts": source }), "job.ts");
}
